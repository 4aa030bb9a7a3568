/* Waiting, on one loop and from its thread, until no crash can undo the removals made so far. */
#ifndef TTLPROXY_PROXY_RUNTIME_DURABILITY_WAIT_H
#define TTLPROXY_PROXY_RUNTIME_DURABILITY_WAIT_H

#include "store/disk.h"

struct event_base;

/* The caller owns it, sets the first group and zeroes the rest. */
struct commit {
    void (*done)(void *context, bool durable); /* may free the commit */
    void *context;

    struct disk *disk;
    uint64_t ticket;
    double deadline;
    struct event *poll;
};

/* Gives up after `patience` seconds. With no `disk`, or without memory, `done` is called before
 * this returns. */
void commit_start(struct commit *commit, struct disk *disk, struct event_base *base,
                  double patience);

static inline bool commit_is_pending(const struct commit *commit)
{
    return commit->poll != NULL;
}

/* Blocks until a pending commit is done. */
void commit_finish(struct commit *commit);

/* Stops waiting, if it still does, and calls nothing. The disk goes on. */
void commit_cancel(struct commit *commit);

#endif
