/* What the policies with one timer for a type share: the state, and the operations of ops.h that
 * steer it. */
#ifndef TTLPROXY_POLICY_TTL_TTL_H
#define TTLPROXY_POLICY_TTL_TTL_H

#include "policy/ops.h"
#include "policy/ttl/filter.h"
#include "policy/ttl/share.h"

enum {
    RANK_DEEP = RANK_SHALLOW + 1
};

struct ttl_state {
    struct timer timer;
    struct share share;
    double longest_reuse; /* seconds */
};

struct ttl_parameters {
    double level;   /* θ, before min_ttl is applied */
    double step;    /* by which the worker moves its own θ until the next fold */
    double ceiling; /* for θ */
    double share;   /* of θ, for an object's first request */
};

/* θ as of the worker's latest request. */
static inline double ttl_timer(const struct worker_view *worker, const struct ttl_parameters *own)
{
    return greater(lesser(own->level + own->step * worker->batch.sums.shortfall, own->ceiling),
                   worker->settings.min_ttl);
}

void ttl_start(void *state);
void ttl_change_targets(void *state);
bool ttl_steer(void *state, const struct period *period, bool unreachable);
void ttl_publish(const void *state, const struct observations *seen, void *own);
void ttl_refit(void *state, const struct observations *seen, const struct estimates *estimates);
enum saturation ttl_status(const void *state, const struct observations *seen,
                           struct policy_status *status);

/* All but `decide`, `refit` and `predict`. */
#define TTL_SHARED_OPS                                                            \
    .start = ttl_start, .change_targets = ttl_change_targets, .steer = ttl_steer, \
    .publish = ttl_publish, .status = ttl_status

/* Fills in `count` costs from their ratios, under a filter with this outcome. */
void ttl_costs(const struct observations *seen, const struct filter_outcome *outcome,
               enum measure measure, struct cost *costs, size_t count);

#endif
