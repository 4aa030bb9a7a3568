/* f-TTL (Basu et al., Algorithm 2): a first request earns a share of the timer, and a ghost. */
#include <math.h>

#include "policy/ttl/ttl.h"

static void decide(const struct worker_view *worker, const void *own,
                   const struct policy_event *event, const struct access *access,
                   struct residence *residence)
{
    (void)event;
    const struct ttl_parameters *parameters = own;
    double timer = ttl_timer(worker, parameters);
    /* Only a ghost of its own earns the timer: not a spare object, nor one kept for its history. */
    bool outlasted =
        !access->on_timer && access->idle > timer && (access->resident || worker->least_ghost > 0);
    bool known = access->idle >= 0 && !outlasted;
    residence->keep = (float)(known ? timer : timer * parameters->share);
    residence->ghost = (float)(worker->keeps_all ? 0 : timer);
    residence->rank = known ? RANK_DEEP : RANK_SHALLOW;
}

static void refit(void *state, const struct observations *seen, const struct estimates *estimates)
{
    struct ttl_state *ttl = state;
    const struct policy_settings *settings = seen->settings;
    ttl_refit(ttl, seen, estimates);
    if (!is_steered(settings))
        return;
    struct filter_outcome outcomes[FILTER_SHARES];
    filter_predict_shares(seen->sampler, outcomes);
    double ratio = target_ratio(settings) > 0
                       ? resident_share(seen)
                       : quotient(seen->totals->resident, seen->totals->asked);
    int cheapest = filter_cheapest(outcomes, target_measure(settings), ratio, settings->max_ttl);
    share_learn(&ttl->share, settings, exp2(-cheapest));
}

static void predict(const struct observations *seen, enum measure measure, struct cost *costs,
                    size_t count)
{
    struct filter_outcome outcomes[FILTER_SHARES];
    filter_predict_shares(seen->sampler, outcomes);
    for (struct cost *cost = costs; cost < costs + count; cost++)
        ttl_costs(
            seen,
            &outcomes[filter_cheapest(outcomes, measure, cost->ratio, seen->settings->max_ttl)],
            measure, cost, 1);
}

const struct policy_ops f_ttl_ops = {TTL_SHARED_OPS, .decide = decide, .refit = refit,
                                     .predict = predict};
