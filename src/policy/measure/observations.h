/* What a policy's operations may read of their type. It borrows everything, for one call. */
#ifndef TTLPROXY_POLICY_MEASURE_OBSERVATIONS_H
#define TTLPROXY_POLICY_MEASURE_OBSERVATIONS_H

#include "policy/measure/attainment.h"

/* Reuse that would add less than this to the hit ratio is not worth waiting for. */
static const double NEGLIGIBLE = 0.002;

/* What the type has really done, in sums that fade as the sampler's evidence does. */
struct totals {
    double requests;
    double seconds; /* without idle spells */
    double byte_seconds;
    double asked;    /* hits or bytes, as the target counts */
    double resident; /* the part of `asked` that found its object's timer running */
};

static inline struct totals totals_at_start(const struct traffic *traffic)
{
    return (struct totals){.requests = 1, .seconds = traffic->gap};
}

struct observations {
    const struct policy_settings *settings;
    const struct traffic *traffic;
    const struct totals *totals;
    const struct sampler *sampler;
    const struct attainment *attainment;
    const struct policy_pressure *pressure;
};

/* What the reserved objects take, with their overhead. */
static inline double memory_held(const struct observations *seen)
{
    return (double)seen->pressure->size *
           (1 + quotient(seen->traffic->overhead, seen->traffic->body_size));
}

/* The target as a share of requests that must find their object, since some find it stale. */
static inline double resident_share(const struct observations *seen)
{
    double freshness = traffic_freshness(seen->traffic, target_measure(seen->settings));
    return target_ratio(seen->settings) / greater(freshness, NEGLIGIBLE);
}

#endif
