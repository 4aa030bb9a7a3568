/* A worker's side of a policy: the terms that it applies, and the batch that it gathers. */
#ifndef TTLPROXY_POLICY_LOCAL_H
#define TTLPROXY_POLICY_LOCAL_H

#include "policy/batch.h"
#include "policy/policy.h"

/* Everything that a decision needs. Each fold brings a new copy. */
struct terms {
    struct policy_settings settings;
    double timer;      /* θ, before min_ttl is applied */
    double step;       /* by which the worker moves its own θ until the next fold */
    double ceiling;    /* for θ */
    double share;      /* of θ, for an object's first request */
    double ghost;      /* the longest life of a ghost */
    double per_value;  /* turns a request's value into ŵ */
    double batch_size; /* requests between folds */
};

struct policy_local {
    struct terms terms;
    struct batch batch;
};

/* θ after a shortfall of so many hits. */
double terms_timer(const struct terms *terms, double shortfall);

#endif
