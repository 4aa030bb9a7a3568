/* What each of several targets costs under each of several policies. The trace is stored, and the
 * work is shared among the processors. */
#ifndef TTLPROXY_SIM_SWEEP_H
#define TTLPROXY_SIM_SWEEP_H

#include "sim/replay.h"

enum {
    SWEEP_TARGETS_MAX = 100
};

struct targets {
    bool by_bytes;
    size_t count;
    double ratios[SWEEP_TARGETS_MAX]; /* rising */
};

struct sweep_point {
    struct figures figures;
    double ratio;      /* reached, of the target's kind */
    uint64_t capacity; /* that the policy was given, or 0 */
    bool met;          /* by sweep_meets() */
};

struct sweep {
    const struct algorithm *algorithm;
    const struct targets *targets;
    struct sweep_point points[SWEEP_TARGETS_MAX];
};

/* The figures of a cache that keeps everything. */
struct figures sweep_highest(struct trace *trace, const struct setup *setup);

/* At most `most` round targets, the highest that lie below `highest`. */
struct targets targets_below(const struct hit_counts *highest, bool by_bytes, size_t most);

/* Does nothing if `ratio` is there already; false if there is no room. */
bool targets_add(struct targets *targets, double ratio);

/* Fills in the points of each sweep. */
void sweep_run(struct trace *trace, const struct setup *setup, struct sweep *sweeps, size_t count);

/* One point, for a `setup` that needs no sizing or has had it. */
struct sweep_point sweep_measure(struct trace *trace, struct setup setup, const struct sweep *sweep,
                                 size_t target);

/* Whether `ratio` is at most 1.5 points short of an exact target. */
bool sweep_meets(double ratio, double target);

/* A new object, for a point of `sweep` at one of its targets. */
json_t *sweep_point_json(const struct sweep *sweep, size_t target, const struct sweep_point *point);

#endif
