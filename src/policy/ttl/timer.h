/* The timer θ of d-TTL and f-TTL (Basu et al., "Adaptive TTL-Based Caching for Content Delivery"),
 * steered to a hit ratio or, failing that, to a size. Plain data, which starts zeroed. */
#ifndef TTLPROXY_POLICY_TTL_TIMER_H
#define TTLPROXY_POLICY_TTL_TIMER_H

#include "policy/measure/period.h"
#include "policy/scale.h"

struct timer {
    double level;   /* the sum of the steps */
    double step;    /* η: seconds for each unit of shortfall */
    double boost;   /* how many times the usual step that is */
    double ceiling; /* beyond this, a longer timer wins nothing */
    /* For each octave, the surplus that a timer ending with it would have had of late. */
    float surplus[OCTAVES];
    double unreachable_for; /* requests for which the target has been out of reach */

    /* For the damping. There is none while `mean_level` is 0. */
    double mean_level;
    double recent_shortfall; /* for each request */
};

/* No object is known to have come back after more than `longest_reuse` seconds. `unreachable` says
 * that the target is out of reach just now. */
void timer_follow_ratio(struct timer *timer, const struct period *period, double longest_reuse,
                        bool unreachable);
/* θ, before min_ttl and the ceiling are applied. */
double timer_damped_level(const struct timer *timer);

void timer_follow_size(struct timer *timer, const struct period *period, double longest_reuse);

#endif
