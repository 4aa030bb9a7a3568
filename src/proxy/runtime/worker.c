#include "proxy/runtime/worker.h"

#include <stdlib.h>

#include "base/clock.h"
#include "origin/fetch.h"

static const struct timeval near_tick = {0, 10000};
/* An idle worker still follows the timers that the others move. */
static const struct timeval far_tick = {1, 0};

/* After so long without a request, a share takes new timers if it is lasting, or else goes. */
static const double rest_seconds = 0.9;

/* In one tick. With more types than that, each gathers a larger batch. */
enum {
    FOLDS_OF_GATHERING = 8,
    FOLDS_OF_RESTING = 128
};

enum {
    /* A young policy asks for a fold after every few requests. A worker with many shares has no
     * time for that. */
    MANY_SHARES = 256,
    LEAST_BATCH_AMONG_MANY = 48,
    LOCAL_HEAD_SIZE = 512 /* of a policy_local: the part that every request reads */
};

void worker_tick_soon(struct proxy_worker *worker)
{
    if (!worker->tick_is_near)
        worker->tick_is_near = event_add(worker->tick, &near_tick) == 0;
}

void worker_prefetch(const struct proxy_worker *worker, const struct generation *generation,
                     const struct type_config *type, int origin)
{
    uint16_t slot = generation_type_slot(generation, type, origin);
    const char *local = (const char *)worker->locals[slot];
    __builtin_prefetch(&generation->config->origins[origin].response_edits);
    __builtin_prefetch(generation->outages[origin]);
    if (!local)
        return;
    __builtin_prefetch(&worker->types[slot]->counters);
    __builtin_prefetch(&worker->types[slot]->local);
    for (size_t at = 0; at < LOCAL_HEAD_SIZE; at += 64)
        __builtin_prefetch(local + at);
}

void worker_gathered(struct proxy_worker *worker, struct worker_type *type, double now)
{
    type->gathered++;
    if (type->resting) {
        type->resting = false;
        TAILQ_REMOVE(&worker->resting_types, type, link);
        TAILQ_INSERT_TAIL(&worker->gathering_types, type, link);
    }
    if (policy_should_fold(type->local) &&
        (worker->temporary_types < MANY_SHARES || type->gathered >= LEAST_BATCH_AMONG_MANY))
        worker_type_fold(type, false, now);
    worker_tick_soon(worker);
}

bool worker_add_lasting_type(struct proxy_worker *worker, struct type_slot *slot)
{
    if (worker->types[slot->number])
        return true;
    struct worker_type *type = worker_type_new(slot, clock_monotonic());
    if (type)
        type->lasting = true;
    worker->types[slot->number] = type;
    return type != NULL;
}

struct worker_type *worker_make_type(struct proxy_worker *worker, uint16_t slot)
{
    struct worker_type *type = worker_type_new(worker->proxy->types[slot], clock_monotonic());
    if (!type)
        return worker->types[worker->proxy->section_slots[slot]];
    worker->types[slot] = type;
    worker->locals[slot] = type->local;
    worker->temporary_types++;
    TAILQ_INSERT_TAIL(&worker->new_types, type, link);
    worker_tick_soon(worker);
    return type;
}

/* For a share that is in no list. */
static void rest(struct proxy_worker *worker, struct worker_type *type, double now)
{
    type->resting = true;
    type->rests_since = now;
    TAILQ_INSERT_TAIL(&worker->resting_types, type, link);
}

/* Folds the first `most` of `list` that are due, and lets each rest or go. One whose policy another
 * thread has is put off. Returns whether more is due. */
static bool fold_list(struct proxy_worker *worker, struct worker_types *list, size_t most,
                      double now)
{
    struct worker_type *type = TAILQ_FIRST(list), *next;
    bool put_off = false;
    for (; type && !(type->resting && now - type->rests_since < rest_seconds); type = next) {
        if (most-- == 0)
            return true;
        next = TAILQ_NEXT(type, link);
        if (!worker_type_fold(type, false, now)) {
            put_off = true;
            continue;
        }
        TAILQ_REMOVE(list, type, link);
        if (type->lasting || (type->in_demand && !type->resting)) {
            rest(worker, type, now);
        } else {
            worker->types[type->shared->number] = NULL;
            worker->locals[type->shared->number] = NULL;
            worker->temporary_types--;
            worker_type_free(type);
        }
    }
    return put_off;
}

static void on_tick(evutil_socket_t socket, short what, void *context)
{
    (void)socket, (void)what;
    struct proxy_worker *worker = context;
    double now = clock_monotonic();
    worker->tick_is_near = fold_list(worker, &worker->new_types, SIZE_MAX, now);
    worker->tick_is_near |= fold_list(worker, &worker->gathering_types, FOLDS_OF_GATHERING, now);
    worker->tick_is_near |= fold_list(worker, &worker->resting_types, FOLDS_OF_RESTING, now);
    worker->tick_is_near |= hot_keys_expire(worker->hot, now);
    access_log_flush(&worker->log);
    event_add(worker->tick, worker->tick_is_near ? &near_tick : &far_tick);
}

struct proxy_worker *worker_new(struct proxy *proxy, size_t index, struct loop loop)
{
    struct proxy_worker *worker = calloc(1, sizeof *worker);
    if (!worker)
        return NULL;
    worker->proxy = proxy;
    worker->index = index;
    worker->loop = loop;
    TAILQ_INIT(&worker->new_types);
    TAILQ_INIT(&worker->gathering_types);
    TAILQ_INIT(&worker->resting_types);
    worker->fetcher = fetcher_new(loop.base);
    worker->hot = hot_keys_new(proxy->store);
    worker->tick = evtimer_new(loop.base, on_tick, worker);
    if (worker->fetcher && worker->hot && worker->tick && event_add(worker->tick, &far_tick) == 0)
        return worker;
    worker_free(worker);
    return NULL;
}

void worker_free(struct proxy_worker *worker)
{
    access_log_flush(&worker->log);
    buffer_free(&worker->log.lines);
    if (worker->tick)
        event_free(worker->tick);
    if (worker->fetcher)
        fetcher_free(worker->fetcher);
    if (worker->ref)
        generation_ref_release(worker->ref);
    for (size_t slot = 0; slot < STORE_TYPES; slot++)
        if (worker->types[slot])
            worker_type_free(worker->types[slot]);
    hot_keys_free(worker->hot);
    free(worker);
}

void worker_reconfigure(struct proxy_worker *worker)
{
    access_log_flush(&worker->log);
    worker->log.sink = worker->proxy->access_log;
    if (worker->ref)
        generation_ref_release(worker->ref);
    worker->ref = generation_ref_new(worker->proxy->generation, worker->index);
    double now = clock_monotonic();
    for (size_t slot = 0; slot < worker->proxy->type_count; slot++) {
        struct worker_type *type = worker->types[slot];
        if (type)
            worker_type_fold(type, true, now);
        if (type && type->lasting && !type->link.tqe_prev) /* it is in no list yet */
            rest(worker, type, now);
    }
}
