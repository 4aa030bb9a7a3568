/* Any of the cache policies as one Markov chain, which is all that the exact methods need to know
 * of it. While the object is held, the chain is in one of `life`'s phases: a miss starts it, its
 * end is the eviction, and a hit moves it as `on_hit` says. */
#ifndef TTLPROXY_SIM_MODEL_EVICTION_H
#define TTLPROXY_SIM_MODEL_EVICTION_H

#include "sim/model/network.h"

struct eviction {
    struct distribution life; /* the time until eviction if no request comes */
    gsl_matrix *on_hit;       /* the chance that a hit in one phase leads to another */
};

/* The size that eviction_of() would build; 0 if a timer is fixed, for which there is no chain. */
size_t eviction_phases(const struct node *cache);

struct eviction eviction_of(struct matrix_pool *pool, const struct node *cache);

#endif
