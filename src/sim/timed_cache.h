/* A simulated cache run by the daemon's own policies, as the daemon's store would run them. */
#ifndef TTLPROXY_SIM_TIMED_CACHE_H
#define TTLPROXY_SIM_TIMED_CACHE_H

#include "policy/policy.h"
#include "sim/cache.h"

/* One policy for each type. `memory` bounds the bodies of all types; 0 is no bound. */
struct sim_cache *timed_cache_new(const struct policy_settings *types, size_t type_count,
                                  uint64_t memory);

/* For a cache from timed_cache_new(), which goes on owning the results. */
const struct policy *timed_cache_policy(const struct sim_cache *cache, uint32_t type);
const struct sim_usage *timed_cache_usage(struct sim_cache *cache, uint32_t type);

#endif
