/* Hit ratios of a cache of fixed size whose objects stay valid for a limited time: Hasslinger,
 * Ntougias, Hasslinger and Hohlfeld, "Performance Analysis of Basic Web Caching Strategies with
 * Time-to-live Data Validation". Equation numbers are that paper's; docs/models.md says where we
 * depart from it. Time is counted in requests. Any thread. */
#ifndef TTLPROXY_SIM_MODEL_VALIDITY_H
#define TTLPROXY_SIM_MODEL_VALIDITY_H

#include "http/cache_settings.h"
#include "sim/model/popularity.h"

enum validity_policy {
    VALIDITY_LFU,
    VALIDITY_LRU,
    VALIDITY_FIFO,
    VALIDITY_BOUND
};

struct validity_cache {
    const struct popularity *popularity;
    enum validity_policy policy;
    enum validation validation;
    size_t capacity; /* objects; at least 1 */
};

/* One length of timer, and the share of all reset intervals that have it. */
struct interval {
    double requests; /* whole, or INFINITY for a timer that stands alone */
    double share;
};

struct validity_result {
    double hit_ratio;

    /* R_C: how long an object stays after its last request (LRU) or after it came in (FIFO).
     * INFINITY for the other policies, and where every object fits. */
    double characteristic_time;
};

/* Several intervals are combined by Eq. 9. */
struct validity_result validity_solve(const struct validity_cache *cache,
                                      const struct interval *intervals, size_t count);

#define POISSON_INTERVALS 40

/* Fills `intervals` for a timer in seconds, in which a Poisson number of requests arrive, and
 * returns how many it used. */
size_t validity_poisson_intervals(double mean, struct interval intervals[POISSON_INTERVALS]);

#endif
