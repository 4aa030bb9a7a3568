/* What a policy has to provide. Measuring is done for it, the same way for all.
 *
 * `state` is the member of `struct learnt` that its row in policies.def names, which policies may
 * share. `own` is its member of a worker's parameters. Only `decide` runs without the policy's
 * lock. No operation allocates or fails, and only `start` may be NULL. */
#ifndef TTLPROXY_POLICY_OPS_H
#define TTLPROXY_POLICY_OPS_H

#include "policy/measure/observations.h"
#include "policy/measure/utility.h"

/* A worker's side of any policy. Each fold empties the batch and renews the rest. */
struct worker_view {
    struct policy_settings settings;
    double mean_value;             /* see period.h */
    int shortest_gap;              /* for history_group() */
    bool keeps_all;                /* the type has no timer of its own */
    double least_ghost;            /* for which eviction needs an object's history */
    struct utility_table *utility; /* its own copy; NULL without TRAIT_UTILITY, and at first */
    struct batch batch;
};

/* What a refit has estimated, in the measure of the type's target. */
struct estimates {
    struct timer_curve by_timer;
    struct price_curve by_price; /* only with TRAIT_UTILITY */
};

/* What a hit ratio costs, for one request. */
struct cost {
    double ratio; /* of requests or bytes that find their object, fresh or not */
    double byte_seconds;
    double object_seconds;
};

struct policy_ops {
    /* Brings a zeroed state to its start; and forgets what was owed to old targets. Both run for
     * every row, in use or not, since a reload may change the policy. */
    void (*start)(void *state);
    void (*change_targets)(void *state);

    /* The hit path: sets `keep`, `ghost` and `rank`. */
    void (*decide)(const struct worker_view *worker, const void *own,
                   const struct policy_event *event, const struct access *access,
                   struct residence *residence);

    /* At each fold, if there is a target; `unreachable` if that is a ratio which is out of reach
     * just now. Returns true if what has been counted no longer describes the traffic. */
    bool (*steer)(void *state, const struct period *period, bool unreachable);

    /* At each fold: fills `own`, which comes zeroed, for `decide`. */
    void (*publish)(const void *state, const struct observations *seen, void *own);

    /* Every so many requests, and outside the workers as a rule. */
    void (*refit)(void *state, const struct observations *seen, const struct estimates *estimates);

    /* Sets `ttl` and `shallow_ttl`. */
    enum saturation (*status)(const void *state, const struct observations *seen,
                              struct policy_status *status);

    /* Fills in each of `costs` from its ratio, for the cost curve. */
    void (*predict)(const struct observations *seen, enum measure measure, struct cost *costs,
                    size_t count);
};

#endif
