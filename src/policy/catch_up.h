/* What the timers alone would leave short of a ratio, above all for want of memory, is made up by a
 * least timer for every object. As it grows, eviction comes to do all the choosing, as it does for
 * a type that asks for nothing; so asking never gives less. Plain data, which starts zeroed. */
#ifndef TTLPROXY_POLICY_CATCH_UP_H
#define TTLPROXY_POLICY_CATCH_UP_H

#include "policy/measure/period.h"

struct catch_up {
    double deficit; /* in hits of mean value */
    double least_timer;
};

void catch_up_step(struct catch_up *catch_up, const struct period *period, bool short_of_memory);

#endif
