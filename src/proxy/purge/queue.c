#include "proxy/purge/queue.h"

#include <stdlib.h>

enum {
    RETRY_SECONDS = 1
};

struct chore {
    struct backlog *backlog;
    struct position position;
    struct purge_order order;
    bool stalled;
    bool finished;
    STAILQ_ENTRY(chore) link;
    char text[];
};

static void drop_first(struct backlog *backlog)
{
    struct chore *chore = STAILQ_FIRST(&backlog->chores);
    STAILQ_REMOVE_HEAD(&backlog->chores, link);
    backlog->count--;
    free(chore);
}

void chore_finish(struct chore *chore)
{
    struct backlog *backlog = chore->backlog;
    chore->finished = true;
    while ((chore = STAILQ_FIRST(&backlog->chores)) && chore->finished) {
        backlog->passed(backlog->context, chore->position);
        drop_first(backlog);
    }
}

static void on_purged(void *context, uint64_t objects, bool durable)
{
    (void)objects;
    struct chore *chore = context;
    chore->backlog->lapsed |= !durable;
    chore_finish(chore);
}

void chore_start(struct chore *chore)
{
    chore->stalled = false;
    if (purge_start(chore->backlog->proxy, &chore->order, on_purged, chore) == PURGE_STARTED)
        return;
    chore->stalled = true;
    alarm_set(&chore->backlog->retry, RETRY_SECONDS);
}

/* One at a time, since a chore that ends at once frees others. */
static void on_retry(void *context)
{
    struct backlog *backlog = context;
    struct chore *chore;
    STAILQ_FOREACH (chore, &backlog->chores, link) {
        if (chore->stalled) {
            alarm_set(&backlog->retry, 0);
            chore_start(chore);
            return;
        }
    }
}

struct chore *backlog_add(struct backlog *backlog, struct position position,
                          const struct purge_order *order)
{
    struct chore *chore = malloc(sizeof *chore + order->text.len);
    if (!chore)
        return NULL;
    *chore = (struct chore){.backlog = backlog, .position = position, .order = *order};
    if (order->text.len > 0)
        chore->order.text.data = memcpy(chore->text, order->text.data, order->text.len);
    STAILQ_INSERT_TAIL(&backlog->chores, chore, link);
    backlog->count++;
    return chore;
}

bool backlog_init(struct backlog *backlog, struct event_base *base)
{
    STAILQ_INIT(&backlog->chores);
    return alarm_init(&backlog->retry, base, on_retry, backlog);
}

void backlog_destroy(struct backlog *backlog)
{
    while (backlog->count > 0)
        drop_first(backlog);
    alarm_destroy(&backlog->retry);
}
