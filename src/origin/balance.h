/* An origin from the inside: which of its servers gets a request. Any thread. */
#ifndef TTLPROXY_ORIGIN_BALANCE_H
#define TTLPROXY_ORIGIN_BALANCE_H

#include <stdatomic.h>

#include "origin/server.h"

struct origin {
    const struct origin_config *config;
    struct outage *outage;
    struct connection_limit *limit; /* NULL without a cap */
    atomic_uint turn;
    struct origin_config parents_config;
    size_t server_count;
    struct server servers[]; /* those of its URLs, then its parents */
};

/* The best parent for `affinity` that is up and not in `tried`, to which it is added; or NULL. */
const struct server *origin_pick_parent(struct origin *origin, uint64_t *tried, uint64_t affinity,
                                        double now);

/* The next of its own servers that is not in `tried`, a set of indexes to which it is added.
 * Servers that are down come last. NULL when all have been tried. */
const struct server *origin_pick(struct origin *origin, uint64_t *tried, double now);

#endif
