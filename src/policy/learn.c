/* The costly part of learning: every so many requests, draw conclusions from the sampler. */
#include <math.h>
#include <stdlib.h>

#include "policy/state.h"
#include "policy/ttl/filter.h"

/* Refits are this share of the requests so far apart, within bounds. */
static const double SPACING = 1.0 / 16;
static const double CLOSEST = 16;
static const double FARTHEST = 16384;

/* The samples may take this share of the type's size, and always this many bytes. */
static const double SAMPLE_SHARE = 1.0 / 64;
static const double SAMPLE_BYTES = 24 * 1024;

/* Reuse that would add less than this to the hit ratio is not worth waiting for. */
static const double NEGLIGIBLE = 0.002;

/* The target as a share of requests that must find their object, since some find it stale. */
static double resident_share(const struct policy *policy)
{
    double freshness =
        traffic_freshness(&policy->learnt.traffic, target_measure(&policy->settings));
    return target_ratio(&policy->settings) / greater(freshness, NEGLIGIBLE);
}

static void revise_share(struct policy *policy)
{
    const struct policy_settings *settings = &policy->settings;
    struct filter_outcome outcomes[FILTER_SHARES];
    filter_predict_shares(&policy->sampler, outcomes);
    const struct totals *totals = &policy->learnt.totals;
    double ratio = target_ratio(settings) > 0 ? resident_share(policy)
                                              : quotient(totals->resident, totals->asked);
    int cheapest = filter_cheapest(outcomes, target_measure(settings), ratio);
    share_learn(&policy->learnt.share, settings, exp2(-cheapest));
}

static void revise_timer(struct policy *policy, const struct timer_curve *by_timer)
{
    double octave = timer_curve_reaching(by_timer, by_timer->hits[OCTAVES] - NEGLIGIBLE);
    policy->learnt.longest_reuse = octave_seconds(ceil(octave) + 0.5);
    if (policy->settings.kind == POLICY_F_TTL && is_steered(&policy->settings))
        revise_share(policy);
}

static void revise_price(struct policy *policy, const struct timer_curve *by_timer)
{
    const struct traffic *traffic = &policy->learnt.traffic;
    struct price *price = &policy->learnt.price;
    if (!policy->utility)
        policy->utility = malloc(sizeof *policy->utility);
    if (!policy->utility)
        return;
    struct price_curve by_price;
    utility_table_make(policy->utility, &by_price, &policy->sampler,
                       target_measure(&policy->settings), traffic);

    double predicted;
    double lag;
    if (target_ratio(&policy->settings) > 0) {
        /* The hazard estimate is hopeful about idle times that it has not seen, and would chase a
         * target that is out of reach into them. */
        double reachable = price_long_unreachable(price) ? by_timer->hits[OCTAVES] - NEGLIGIBLE : 1;
        double ratio = lesser(resident_share(policy), reachable);
        predicted = price_curve_reaching(by_price.ratio, ratio);
        lag = octave_seconds(timer_curve_reaching(by_timer, ratio));
    } else {
        predicted =
            price_curve_reaching(by_price.byte_seconds, size_goal_of(policy) * traffic->gap);
        lag = 2 * price_curve_at(by_price.object_seconds, predicted);
    }
    price->settled += predicted - price->predicted;
    price->urgent += predicted - price->predicted;
    price->predicted = predicted;
    price->lag = lesser(quotient(lag, traffic->gap), traffic->requests);
}

double refit_urgency(const struct policy *policy)
{
    return policy->sampler.unswept / clamp(SPACING * policy->sampler.age, CLOSEST, FARTHEST);
}

void policy_learn(struct policy *policy)
{
    if (refit_urgency(policy) < 1 && !policy->refit_wanted)
        return;
    double budget = greater(SAMPLE_SHARE * (double)policy->reading.pressure.size, SAMPLE_BYTES);
    sampler_sweep(&policy->sampler, policy->latest, budget);

    struct reuse_histogram total;
    struct timer_curve by_timer;
    sampler_total(&policy->sampler, &total);
    timer_curve_from_histogram(&by_timer, &total, target_measure(&policy->settings));
    if (policy->settings.kind == POLICY_PRICED)
        revise_price(policy, &by_timer);
    else
        revise_timer(policy, &by_timer);
    policy->refits++;
    policy->refit_wanted = false;
    policy->estimate_bytes =
        sampler_memory(&policy->sampler) + (policy->utility ? sizeof *policy->utility : 0);
}
