/* For one type's traffic: what each ratio costs under the daemon's policies, and which to choose.
 * Main thread only. */
#ifndef TTLPROXY_SIM_ADVICE_H
#define TTLPROXY_SIM_ADVICE_H

#include "sim/sweep.h"

enum {
    ADVICE_POLICIES = 4,
    ADVICE_COLUMNS = ADVICE_POLICIES + 1 /* the last is LRU, to compare with */
};

/* The sweeps of one kind of ratio. */
struct advice_table {
    struct targets targets;
    struct sweep *sweeps; /* ADVICE_COLUMNS of them */
};

/* A policy at one of its targets. */
struct choice {
    const struct sweep *sweep; /* NULL: there is none */
    size_t target;
};

struct advice {
    struct trace_summary summary;
    struct figures highest;
    struct advice_table tables[2]; /* OHR, then BHR */
    struct sweep sweeps[2 * ADVICE_COLUMNS];
    struct target wanted; /* by the operator; it may be none */
    struct choice choice;
};

/* `setup` has one type. If it has a floor or a target, that is the only choice. Otherwise the
 * choice is the highest OHR that is safely under `reachable`, or if that is NaN the highest before
 * costs climb. The caller frees it. */
struct advice *advice_new(struct trace *trace, const struct setup *setup, double reachable);

/* Makes the next lower choice, which may be none. */
void advice_lower(struct advice *advice);

/* The daemon's policy that meets a target in the least memory. */
struct choice advice_cheapest(const struct advice_table *table, size_t target);

/* Bodies and overhead, as a mean. */
double advice_footprint(const struct figures *figures);

#endif
