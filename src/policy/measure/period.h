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
    double size_goal; /* in bytes; 0 if there is none, or it is not known yet */
    double allowed;   /* byte-seconds that the size target granted since the last period */
    double spent;     /* and those that the type used */
    bool evicted;     /* it lost objects for want of memory */
};

/* The target for OHR or BHR; 0 if there is neither. */
static inline double target_ratio(const struct policy_settings *settings)
{
    return settings->target_ohr > 0 ? settings->target_ohr : settings->target_bhr;
}

static inline bool has_size_target(const struct policy_settings *settings)
{
    return settings->target_size > 0 || settings->target_normalized_size > 0;
}

static inline enum measure target_measure(const struct policy_settings *settings)
{
    return settings->target_bhr > 0 ? BY_BYTES : BY_OBJECTS;
}

static inline bool is_steered(const struct policy_settings *settings)
{
    return settings->kind != POLICY_FIXED &&
           (target_ratio(settings) > 0 || has_size_target(settings));
}

/* What a hit is worth to the targeted ratio, on average. */
static inline double mean_value(const struct policy_settings *settings,
                                const struct traffic *traffic)
{
    return settings->target_bhr > 0 ? traffic->bytes_asked : 1;
}

#endif
