/* The hazard of the next request, for every group of objects and every octave of idle time. Most
 * groups have too little evidence of their own, so each starts from a prior, which is then
 * corrected by what ever narrower sets of groups have seen. Any thread. */
#ifndef TTLPROXY_POLICY_MEASURE_HAZARD_H
#define TTLPROXY_POLICY_MEASURE_HAZARD_H

#include "policy/measure/sampler.h"

struct hazard_estimate {
    bool covered[GROUPS]; /* the groups that have been seen, and their neighbours */
    float hazards[GROUPS][OCTAVES];
};

/* `gap` is the type's mean gap between requests. */
void hazard_estimate_make(struct hazard_estimate *estimate, const struct sampler *sampler,
                          double gap);

#endif
