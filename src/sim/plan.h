/* Floors for all types and the daemon's `memory`, checked by replaying them together in what that
 * memory leaves for bodies. Main thread only. */
#ifndef TTLPROXY_SIM_PLAN_H
#define TTLPROXY_SIM_PLAN_H

#include "sim/advice.h"

struct type_plan {
    struct advice *advice;   /* NULL: the type has too few requests */
    struct target target;    /* that of advice->choice; it may be none */
    struct sweep_point cost; /* of `target` by itself, within the memory */
};

/* A replay in the plan's memory. */
struct plan_replay {
    uint64_t room; /* for bodies */
    struct outcome outcome;
};

struct plan {
    uint64_t memory;
    size_t type_count;
    struct type_plan *types;
    struct plan_replay expected;
    struct plan_replay without_floors;
};

/* The trace is stored. With a `memory`, it chooses floors that hold in that, and never an exact
 * target. With 0 it chooses a memory in which its floors hold. */
struct plan *plan_new(struct trace *trace, const struct setup *setup, uint64_t memory);
void plan_free(struct plan *plan);

/* The requests or bytes that the origin serves, for each that it would with no floor; or NaN. */
double plan_origin_load(const struct plan *plan, bool by_bytes);

#endif
