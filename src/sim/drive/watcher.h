/* Reads the proxy's own figures from /stats. Failures are logged. One thread. */
#ifndef TTLPROXY_SIM_DRIVE_WATCHER_H
#define TTLPROXY_SIM_DRIVE_WATCHER_H

#include <event2/event.h>

#include "sim/replay.h"

/* Sums run from the watcher's first reading. */
struct proxy_figures {
    struct hit_counts counts;
    double mean_size;
    double size;
    double reserved;
    double spare;
    double memory_used;

    /* Of the type with most requests. */
    struct target target;
    double ttl;
};

/* `figures` is NULL if the reading failed. */
typedef void watcher_done_fn(void *owner, const struct proxy_figures *figures);

struct watcher *watcher_new(struct event_base *base, const union address *admin, double timeout);
void watcher_free(struct watcher *watcher);

/* Calls `done` from the loop. A reading still under way is dropped. */
void watcher_read(struct watcher *watcher, watcher_done_fn *done, void *owner);

#endif
