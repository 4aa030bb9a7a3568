/* Che's approximation: a timer and a capacity worked out as if each object were requested at its
 * mean rate, at Poisson times. Real traffic is burstier, so they overshoot. Any thread. */
#ifndef TTLPROXY_SIM_BASELINES_CHE_H
#define TTLPROXY_SIM_BASELINES_CHE_H

#include "sim/input/trace.h"

enum che_goal {
    CHE_OHR,
    CHE_BHR,
    CHE_SIZE
};

struct che_estimate {
    double timer;
    double size; /* expected under that timer, and so LRU's capacity */
};

/* `trace` is stored. */
struct che_estimate che_provision(struct trace *trace, enum che_goal goal, double value);

#endif
