/* Waiting, on one loop and from its thread, until no crash can undo the removals made so far. */
#ifndef TTLPROXY_PROXY_RUNTIME_DURABILITY_WAIT_H
#define TTLPROXY_PROXY_RUNTIME_DURABILITY_WAIT_H

#include "store/disk.h"

struct event_base;

/* The caller owns it, sets the first group and zeroes the rest. */
struct durability_wait {
    void (*done)(void *context, bool durable); /* may free the wait */
    void *context;

    struct disk *disk;
    uint64_t ticket;
    double deadline;
    struct event *poll;
};

/* Gives up after `timeout` seconds. With no `disk`, or without memory, `done` is called before
 * this returns. */
void durability_wait_start(struct durability_wait *wait, struct disk *disk, struct event_base *base,
                           double timeout);

static inline bool durability_wait_is_pending(const struct durability_wait *wait)
{
    return wait->poll != NULL;
}

/* Blocks until a pending wait is done. */
void durability_wait_finish(struct durability_wait *wait);

/* Stops waiting, if it still does, and calls nothing. The disk goes on. */
void durability_wait_cancel(struct durability_wait *wait);

#endif
