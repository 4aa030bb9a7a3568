/* What the timers alone leave short of a ratio, for want of memory or at the end of their range, is
 * made up by a least timer for every object. As that grows, eviction comes to do all the choosing,
 * as it does for a type that asks for nothing; so asking never gives less. Plain data, which starts
 * zeroed. */
#ifndef TTLPROXY_POLICY_CATCH_UP_H
#define TTLPROXY_POLICY_CATCH_UP_H

#include "policy/measure/attainment.h"

struct catch_up {
    double deficit;  /* in hits of mean value */
    bool for_memory; /* from when memory is short until the deficit is gone */
    bool active;     /* for memory, or while the target is near the highest ratio */
    bool exhausted;  /* the least timer can do no more */
    double least_timer;
};

/* `saturated`: the policy's own control is at the end of its range. */
void catch_up_step(struct catch_up *catch_up, const struct period *period,
                   const struct attainment *attainment, bool saturated);

#endif
