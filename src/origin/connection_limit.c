#include "origin/connection_limit.h"

#include <pthread.h>
#include <stdlib.h>

#include "base/check.h"

struct connection_limit {
    atomic_uint users;
    pthread_mutex_t lock;
    unsigned most;
    unsigned in_use;
    unsigned waiting;
    TAILQ_HEAD(, connection_slot) queue;
};

struct connection_limit *connection_limit_new(void)
{
    struct connection_limit *limit = calloc(1, sizeof *limit);
    if (!limit)
        return NULL;
    pthread_mutex_init(&limit->lock, NULL);
    TAILQ_INIT(&limit->queue);
    return connection_limit_hold(limit);
}

struct connection_limit *connection_limit_hold(struct connection_limit *limit)
{
    limit->users++;
    return limit;
}

void connection_limit_release(struct connection_limit *limit)
{
    if (!limit || --limit->users > 0)
        return;
    CHECK(limit->in_use == 0 && limit->waiting == 0);
    pthread_mutex_destroy(&limit->lock);
    free(limit);
}

static void unqueue(struct connection_limit *limit, struct connection_slot *slot)
{
    TAILQ_REMOVE(&limit->queue, slot, link);
    limit->waiting--;
}

/* Under the lock, which keeps a slot from leaving before its letter is posted. */
static void grant_to_waiters(struct connection_limit *limit)
{
    while (limit->waiting > 0 && limit->in_use < limit->most) {
        struct connection_slot *slot = TAILQ_FIRST(&limit->queue);
        unqueue(limit, slot);
        limit->in_use++;
        slot->granted = true;
        mailbox_post(slot->mailbox, &slot->grant);
    }
}

void connection_slot_release(struct connection_slot *slot)
{
    struct connection_limit *limit = slot->limit;
    alarm_destroy(&slot->timeout);
    if (!limit)
        return;
    pthread_mutex_lock(&limit->lock);
    if (slot->granted)
        limit->in_use--;
    else
        unqueue(limit, slot);
    grant_to_waiters(limit);
    pthread_mutex_unlock(&limit->lock);
    slot->limit = NULL;
    mailbox_withdraw(slot->mailbox, &slot->grant);
}

static void on_grant(void *context)
{
    struct connection_slot *slot = context;
    alarm_destroy(&slot->timeout);
    slot->on_wait_over(slot->context, true);
}

static void on_timeout(void *context)
{
    struct connection_slot *slot = context;
    if (slot->granted) /* its letter is on the way */
        return;
    connection_slot_release(slot);
    slot->on_wait_over(slot->context, false);
}

static bool enqueue(struct connection_limit *limit, struct connection_slot *slot, double timeout)
{
    if (!alarm_init(&slot->timeout, slot->base, on_timeout, slot))
        return false;
    if (limit->waiting < SLOT_WAITERS_MAX) {
        slot->limit = limit;
        slot->grant = (struct letter){.deliver = on_grant, .context = slot};
        TAILQ_INSERT_TAIL(&limit->queue, slot, link);
        limit->waiting++;
    }
    alarm_set(&slot->timeout, slot->limit ? timeout : 0);
    return true;
}

enum slot_result connection_slot_acquire(struct connection_limit *limit, unsigned most,
                                         struct connection_slot *slot, double timeout)
{
    enum slot_result result = SLOT_GRANTED;
    pthread_mutex_lock(&limit->lock);
    limit->most = most;
    grant_to_waiters(limit);
    if (limit->in_use < most) {
        limit->in_use++;
        slot->limit = limit;
        slot->granted = true;
    } else {
        result = enqueue(limit, slot, timeout) ? SLOT_QUEUED : SLOT_NO_MEMORY;
    }
    pthread_mutex_unlock(&limit->lock);
    return result;
}
