/* Is a type on its targets, and if not, why? Plain data, which starts zeroed. */
#ifndef TTLPROXY_POLICY_MEASURE_ATTAINMENT_H
#define TTLPROXY_POLICY_MEASURE_ATTAINMENT_H

#include "policy/measure/period.h"
#include "policy/measure/sampler.h"
#include "policy/values.h"

/* Fading sums over recent requests, each weighted by its value to the targeted ratio. */
struct attainment {
    double requests; /* since the targets were set; this one never fades */
    double asked;
    double asked_squares;
    double hit;
    double unavoidable; /* hits that min_ttl alone would give */
    double stale;
    double too_late;   /* misses that came back after more than max_ttl */
    double left_early; /* misses that came back sooner */
    double evicting;   /* 1 when the type loses a reserved object for room */
    double excess;     /* the share of all requests that were a crowd's excess hits */
    double allowed;    /* byte-seconds */
    double spent;
};

void attainment_add(struct attainment *attainment, const struct period *period,
                    const struct access *access, struct interval interval);

/* After the period's accesses. */
void attainment_close_period(struct attainment *attainment, const struct period *period);

/* For every batch, with or without a period. */
void attainment_add_excess(struct attainment *attainment, double excess_hits, double others);

/* Whether the type has lost reserved objects for room of late. */
bool attainment_is_short_of_memory(const struct attainment *attainment);

/* Where the control stands in its range. */
enum saturation {
    SATURATED_LOW,
    UNSATURATED,
    SATURATED_HIGH
};

/* The ratio that keeping everything would have given of late, and whether that is more. */
double attainment_highest(const struct attainment *attainment);
bool attainment_would_gain_by_waiting(const struct attainment *attainment);

/* Sets `state`, `limited_by` and `size_state`. */
void attainment_status(const struct attainment *attainment, const struct policy_settings *settings,
                       enum saturation saturation, struct policy_status *status);

#endif
