/* Is a type on its targets, and if not, why? Plain data, which starts zeroed. */
#ifndef TTLPROXY_POLICY_MEASURE_ATTAINMENT_H
#define TTLPROXY_POLICY_MEASURE_ATTAINMENT_H

#include "policy/measure/period.h"
#include "policy/measure/sampler.h"
#include "policy/policy.h"

/* Fading sums over recent requests, each weighted by its value to the targeted ratio. */
struct verdict {
    double requests; /* since the targets were set; this one never fades */
    double asked;
    double asked_squares;
    double hit;
    double unavoidable; /* hits that min_ttl alone would give */
    double stale;
    double too_late; /* misses that came back after more than max_ttl */
    double let_go;   /* misses that came back sooner */
    double evicting; /* 1 when the type loses an object for room */
    double allowed;  /* byte-seconds */
    double spent;
};

void verdict_note(struct verdict *verdict, const struct period *period, const struct note *note,
                  struct sighting sighting);

/* After the period's notes. */
void verdict_close_period(struct verdict *verdict, const struct period *period);

/* Whether the type has lost objects for room of late. */
bool verdict_is_short_of_memory(const struct verdict *verdict);

/* Where the control stands in its range. */
enum effort {
    EFFORT_LEAST,
    EFFORT_SOME,
    EFFORT_MOST
};

/* Sets `state`, `limited_by` and `size_state`. */
void verdict_give(const struct verdict *verdict, const struct policy_settings *settings,
                  enum effort effort, struct policy_status *status);

#endif
