#include "proxy/runtime/worker.h"

#include <stdlib.h>

#include "base/clock.h"
#include "origin/fetch.h"

static const struct timeval near_tick = {0, 10000};
/* An idle worker still follows the timers that the others move. */
static const struct timeval far_tick = {1, 0};

void worker_tick_soon(struct proxy_worker *worker)
{
    if (!worker->tick_is_near)
        worker->tick_is_near = event_add(worker->tick, &near_tick) == 0;
}

void worker_gathered(struct proxy_worker *worker, struct worker_type *type, double now)
{
    type->gathered = true;
    if (policy_should_fold(type->local))
        worker_type_fold(type, false, now);
    worker_tick_soon(worker);
}

/* Returns whether anything is left over. */
static bool fold_types(struct proxy_worker *worker, bool all, bool wait)
{
    const struct generation *generation = worker->ref->generation;
    double now = clock_monotonic();
    bool left = false;
    for (size_t i = 0; i < generation->config->type_count; i++) {
        struct worker_type *type = worker->types[generation->type_slots[i]];
        if (all || type->gathered)
            worker_type_fold(type, wait, now);
        left |= type->gathered;
    }
    return left;
}

static void on_tick(evutil_socket_t socket, short what, void *context)
{
    (void)socket, (void)what;
    struct proxy_worker *worker = context;
    worker->tick_is_near = fold_types(worker, !worker->tick_is_near, false);
    worker->tick_is_near |= hot_keys_expire(worker->hot, clock_monotonic());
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
    fold_types(worker, true, true);
}
