/* An origin from the inside: which of its servers gets a request. Any thread. */
#ifndef TTLPROXY_ORIGIN_BALANCE_H
#define TTLPROXY_ORIGIN_BALANCE_H

#include <stdatomic.h>

#include "origin/server.h"

struct origin {
    const struct origin_config *config;
    struct gate *gate; /* NULL without a cap */
    atomic_uint turn;
    size_t server_count;
    struct server servers[];
};

/* The next server that is not in `tried`, a set of indexes to which it is added. Servers that are
 * down come last. NULL when all have been tried. */
const struct server *origin_pick(struct origin *origin, uint32_t *tried, double now);

#endif
