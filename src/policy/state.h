/* The inside of a policy, for the files of this folder. */
#ifndef TTLPROXY_POLICY_STATE_H
#define TTLPROXY_POLICY_STATE_H

#include "policy/local.h"
#include "policy/measure/attainment.h"
#include "policy/priced/price.h"
#include "policy/ttl/share.h"

/* What the type has really done, in sums that fade as the sampler's evidence does. */
struct totals {
    double requests;
    double seconds; /* without idle spells */
    double byte_seconds;
    double asked;    /* hits or bytes, as the target counts */
    double resident; /* the part of `asked` that found its object */
};

/* What outlives a restart, beside the sampler's groups. It holds no absolute time. A new
 * field is saved only once saved.c lists it. */
struct learnt {
    struct traffic traffic;
    struct totals totals;
    struct timer timer;
    struct share share;
    struct price price;
    double longest_reuse; /* seconds */
    double deferred;      /* shortfall that outsize objects have yet to add */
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
    struct reading reading;
    struct utility_table *utility; /* NULL until a priced type has had a refit */
    unsigned refits;
    bool refit_wanted;     /* now, rather than when one is due */
    size_t estimate_bytes; /* the sampler and the utility table, as of the last refit */
    bool started;          /* there has been a period */
    double latest;         /* the time of the last request */
    double folded;         /* and of the last period */
};

/* In learn.c. 1 when a refit falls due, 2 when it is as long overdue. */
double refit_urgency(const struct policy *policy);

/* In parameters.c. */
struct parameters parameters_of(const struct policy *policy);
double size_goal_of(const struct policy *policy);

#endif
