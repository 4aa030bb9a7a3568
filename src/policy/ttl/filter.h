/* What timers of two levels would cost: a deep one for objects that came back soon enough, and a
 * shallow one for the rest. Any thread. */
#ifndef TTLPROXY_POLICY_TTL_FILTER_H
#define TTLPROXY_POLICY_TTL_FILTER_H

#include "policy/measure/sampler.h"

/* Both in octaves below the deep timer. */
struct filter {
    double shallow; /* the shallow timer; 0 filters nothing, as in d-TTL */
    int promotion;  /* the longest gap that earns the deep timer; 0 in f-TTL */
};

/* For one request, by the octave at which the deep timer ends. */
struct filter_outcome {
    struct timer_curve curves[MEASURES];
    double mean_size; /* of a body */
};

/* Fills an outcome for each of `count` filters, which have the same `promotion`. */
void filter_predict(const struct sampler *sampler, const struct filter *filters,
                    struct filter_outcome *outcomes, int count);

enum {
    FILTER_SHARES = 7
};

/* f-TTL with each share from 1 down, halving. */
void filter_predict_shares(const struct sampler *sampler,
                           struct filter_outcome outcomes[FILTER_SHARES]);

/* Which of those reaches `ratio` in the least memory, with a timer clear of `max_ttl`; the first,
 * if none does. */
int filter_cheapest(const struct filter_outcome outcomes[FILTER_SHARES], enum measure measure,
                    double ratio, double max_ttl);

#endif
