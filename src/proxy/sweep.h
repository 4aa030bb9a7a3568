/* Walks over the whole store in short steps on the control thread's loop, so that neither the
 * workers nor the admin endpoint wait for one. Control thread only. */
#ifndef TTLPROXY_PROXY_SWEEP_H
#define TTLPROXY_PROXY_SWEEP_H

#include <sys/queue.h>

#include "store/store.h"

struct proxy;

/* The caller owns it, sets the first group and zeroes the rest. */
struct sweep {
    store_judge *judge;
    void (*stepped)(void *context); /* after each step, outside any lock; may be NULL */
    void (*done)(void *context);    /* may free the sweep */
    void *context;

    struct proxy *proxy;
    struct store_cursor cursor;
    struct event *turn;
    LIST_ENTRY(sweep) link;
};

/* False without memory, and then nothing is called. */
bool sweep_start(struct sweep *sweep, struct proxy *proxy);

/* Runs every sweep to its end, now. */
void sweep_finish_all(struct proxy *proxy);

#endif
