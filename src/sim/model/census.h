/* Counts each object's requests in a trace, for models of traffic that is not Zipf's. Main thread
 * only. Failures are logged. */
#ifndef TTLPROXY_SIM_MODEL_CENSUS_H
#define TTLPROXY_SIM_MODEL_CENSUS_H

#include <stdbool.h>
#include <stdint.h>

#include "sim/model/popularity.h"

struct census {
    struct popularity popularity; /* the caller frees it */

    /* Eq. 4 of Hasslinger et al., which holds for requests in any order: the hit ratio of a cache
     * of the most popular objects, in which each misses once in every period that asks for it. */
    double periodic_hit_ratio;
};

/* A period is `period` requests long. False if the trace cannot be read. */
bool census_take(const char *path, size_t capacity, uint64_t period, struct census *census);

#endif
