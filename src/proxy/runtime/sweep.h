/* Walks over the whole store in short steps on the control thread's loop. All sweeps share one
 * short turn of it, so that neither the workers nor the admin endpoint wait, however many there
 * are. Control thread only. */
#ifndef TTLPROXY_PROXY_RUNTIME_SWEEP_H
#define TTLPROXY_PROXY_RUNTIME_SWEEP_H

#include <sys/queue.h>

#include "base/alarm.h"
#include "store/store.h"

/* The caller owns it, sets the first group and zeroes the rest. */
struct sweep {
    store_sweep_fn *judge;
    void (*stepped)(void *context); /* after each step, outside any lock; may be NULL */
    void (*done)(void *context);    /* may free the sweep */
    void *context;

    struct store_cursor cursor;
    TAILQ_ENTRY(sweep) link;
};

struct sweeper {
    struct store *store;
    TAILQ_HEAD(, sweep) sweeps; /* each takes a step in turn */
    struct alarm turn;
};

/* False without memory. It must not move afterwards. */
bool sweeper_init(struct sweeper *sweeper, struct store *store, struct event_base *base);

/* Runs every sweep to its end, now. */
void sweeper_finish(struct sweeper *sweeper);

/* Once no sweep is left. Like sweeper_finish(), it takes a zeroed one. */
void sweeper_destroy(struct sweeper *sweeper);

/* Its first step comes later, from the loop. */
void sweep_start(struct sweeper *sweeper, struct sweep *sweep);

#endif
