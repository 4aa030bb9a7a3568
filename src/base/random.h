/* Seeded random numbers (SplitMix64), the same on every machine. Not for secrets. */
#ifndef TTLPROXY_BASE_RANDOM_H
#define TTLPROXY_BASE_RANDOM_H

#include "base/hash.h"

struct random {
    uint64_t state; /* any seed will do */
};

static inline uint64_t random_next(struct random *random)
{
    return hash_mix(random->state += 0x9e3779b97f4a7c15U);
}

/* Uniform in (0, 1): safe to take the logarithm of. */
static inline double random_unit(struct random *random)
{
    return ((double)(random_next(random) >> 12) + 0.5) * 0x1p-52;
}

/* Uniform in [0, count), for a count far below 2^64. */
static inline uint64_t random_below(struct random *random, uint64_t count)
{
    return random_next(random) % count;
}

#endif
