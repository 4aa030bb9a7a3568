/* Every policy that the simulator can run, by name. Constant data: any thread. */
#ifndef TTLPROXY_SIM_ALGORITHMS_H
#define TTLPROXY_SIM_ALGORITHMS_H

#include "sim/baselines/baselines.h"

/* How a policy comes to meet a hit-ratio target. */
enum sizing {
    SIZING_STEERED,  /* by itself */
    SIZING_TIMER,    /* given the least that meets it, in hindsight */
    SIZING_CAPACITY, /* likewise */
    SIZING_PRICE,    /* likewise */
    SIZING_CHE       /* given a timer or a capacity by Che's approximation */
};

struct algorithm {
    const char *name;
    enum sizing sizing;
    baseline_new_fn *create; /* NULL: the daemon's own code runs it, as `kind` */
    enum policy_kind kind;
    bool in_daemon; /* ttlproxy.conf knows it by this name */
};

/* NULL if there is none. */
const struct algorithm *algorithm_named(struct view name);

/* Adds their names, with commas between. */
void algorithm_add_names(struct buffer *out);

#endif
