/* What the controllers are told at each fold. It borrows everything, for that one call. */
#ifndef TTLPROXY_POLICY_MEASURE_PERIOD_H
#define TTLPROXY_POLICY_MEASURE_PERIOD_H

#include "policy/measure/batch.h"
#include "policy/measure/traffic.h"
#include "policy/settings.h"

struct period {
    const struct policy_settings *settings;
    const struct traffic *traffic; /* with this batch in it */
    const struct batch *batch;
    double shortfall; /* in hits or bytes, as the target counts; negative for a surplus */
    double elapsed;   /* seconds since the last period */
    double size_goal; /* from size_goal_of() */
    double allowed;   /* byte-seconds that the size target granted since the last period */
    double spent;     /* and those that the type used */
    bool evicted;     /* it lost reserved objects for want of memory */
};

/* The size target in bytes; 0 if there is none, or it is not known yet. */
static inline double size_goal_of(const struct policy_settings *settings,
                                  const struct traffic *traffic)
{
    if (settings->target_size > 0)
        return (double)settings->target_size;
    return settings->target_normalized_size * traffic_byte_rate(traffic);
}

/* What a hit is worth to the targeted ratio, on average. */
static inline double mean_value(const struct policy_settings *settings,
                                const struct traffic *traffic)
{
    return target_measure(settings) == BY_BYTES ? traffic->bytes_asked : 1;
}

#endif
