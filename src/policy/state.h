/* The inside of a policy, and the table that leads from its kind to its operations. For the files
 * of this folder. */
#ifndef TTLPROXY_POLICY_STATE_H
#define TTLPROXY_POLICY_STATE_H

#include "policy/catch_up.h"
#include "policy/measure/crowd.h"
#include "policy/priced/decide.h"
#include "policy/priced/price.h"
#include "policy/ttl/ttl.h"

/* What outlives a restart, beside the sampler's groups. It holds no absolute time. A new
 * field is saved only once saved.c lists it. */
struct learnt {
    struct traffic traffic;
    struct totals totals;
    struct ttl_state ttl;
    struct price price;
    double deferred; /* shortfall that outsize objects have yet to add */
};

/* The store's account, which in the daemon is a few milliseconds old. */
struct reading {
    struct policy_pressure pressure;
    double first_seen;
    double byte_seconds; /* carried forward to the last period */
};

struct policy {
    struct policy_settings settings;
    struct learnt learnt;
    struct sampler sampler;
    struct attainment attainment;
    struct catch_up catch_up;
    struct reading reading;
    struct utility_table *utility; /* NULL until it is needed */
    double memory_needed; /* for the target, as of the last refit; 0 until memory has been nearly
                             full */
    unsigned refits;
    bool refit_wanted;     /* now, rather than when one is due */
    size_t estimate_bytes; /* the sampler and the utility table, as of the last refit */
    double
        unsteady_until; /* what the type holds says nothing of its timers' cost till then; or 0 */
    bool started;       /* there has been a period */
    double latest;      /* the time of the last request */
    double folded;      /* and of the last period */
};

struct policy_local {
    const struct policy_ops *ops;
    union {
        struct ttl_parameters ttl;
        struct priced_parameters priced;
    } own;
    double batch_size; /* requests between folds */
    unsigned refits;   /* that the copy of the utility table rests on */
    struct crowd crowd;
    struct worker_view view;
};

const struct policy_ops *ops_of(enum policy_kind kind);

/* The state that this kind's operations get. Like strchr(), it drops the `const`. */
void *state_of(const struct policy *policy, enum policy_kind kind);

/* After a change of target, or evictions: timers that were set before will have ended by then. */
void expect_unsteady(struct policy *policy);

/* The most bytes that the type could hold; 0 for any number. */
double room_for(const struct policy *policy);

struct observations observations_of(const struct policy *policy);

/* Gives a worker the policy's present parameters. */
void publish_parameters(const struct policy *policy, struct policy_local *local);

/* In learn.c. 1 when a refit falls due, 2 when it is as long overdue. */
double refit_urgency(const struct policy *policy);

#endif
