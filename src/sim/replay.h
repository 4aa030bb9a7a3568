/* One pass of a trace through one cache. Several threads may each replay one stored trace. */
#ifndef TTLPROXY_SIM_REPLAY_H
#define TTLPROXY_SIM_REPLAY_H

#include "policy/policy.h"
#include "sim/algorithms.h"
#include "sim/timeline.h"

struct target target_of(const struct policy_settings *policy);

/* Puts `target`, which may be none, in place of all that steered or set the timers. */
void target_apply(struct target target, struct policy_settings *policy);

/* What to simulate. It owns nothing. */
struct setup {
    /* With one type, that type takes every request, whatever the trace calls it. */
    const struct type_config *types;
    size_t type_count;
    const struct algorithm *algorithm; /* for all types; NULL: each type's own policy */
    struct target target;              /* for all types; none: each type's own */
    uint64_t memory;                   /* for bodies; 0: no bound */
    uint64_t overhead;                 /* bytes that each object costs beside its body */
    uint64_t max_object_size; /* larger bodies are misses that the cache never sees; 0: any */
    uint64_t valid_requests;
    uint64_t warmup; /* requests that are played but not measured */
    uint64_t seed;

    /* What sizing decides, for an algorithm that is not steered. */
    double timer; /* 0: each type's own */
    double price;
    const struct spool *future;
};

struct type_outcome {
    struct hit_counts counts;
    double outage;
    bool is_timed; /* run by the daemon's code; if not, what follows is not set */
    struct policy_status status;
    double mean_size;
    double mean_reserved; /* the rest of mean_size is spare */
};

struct figures {
    struct hit_counts counts;
    double duration;
    double mean_size;
    double mean_reserved;
    double peak_size;
    double mean_metadata;
    double peak_metadata; /* its highest mean over a hundredth of the time */
    double normalized_size;
    double outage; /* the types' own, weighted by their requests */
};

struct outcome {
    struct figures figures;
    struct type_outcome *types;       /* as the setup has them */
    struct hit_counts *by_trace_type; /* as the trace has them */
    struct timeline timeline;
};

/* The caller ends with outcome_free(). */
void replay(struct trace *trace, const struct setup *setup, struct outcome *outcome);
void outcome_free(struct outcome *outcome);

struct figures replay_figures(struct trace *trace, const struct setup *setup);

/* A new object, with the members that every command reports. */
json_t *figures_json(const struct figures *figures);

/* The settings that `type` runs with. */
struct policy_settings setup_policy(const struct setup *setup, size_t type);

#endif
