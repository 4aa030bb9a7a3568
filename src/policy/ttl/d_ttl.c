/* d-TTL (Basu et al., Algorithm 1): one timer after every request. Unsteered, it is `fixed`. */
#include "policy/ttl/ttl.h"

static void decide(const struct worker_view *worker, const void *own,
                   const struct policy_event *event, const struct access *access,
                   struct residence *residence)
{
    (void)event;
    (void)access;
    residence->keep = (float)ttl_timer(worker, own);
    residence->ghost = 0;
    residence->rank = RANK_DEEP;
}

static void predict(const struct observations *seen, enum measure measure, struct cost *costs,
                    size_t count)
{
    struct filter_outcome outcome;
    filter_predict(seen->sampler, &(struct filter){0}, &outcome, 1);
    ttl_costs(seen, &outcome, measure, costs, count);
}

const struct policy_ops d_ttl_ops = {TTL_SHARED_OPS, .decide = decide, .refit = ttl_refit,
                                     .predict = predict};
