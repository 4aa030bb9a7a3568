/* The costly part of learning: every so many requests, draw conclusions from the survey. */
#include <math.h>
#include <stdlib.h>

#include "policy/state.h"
#include "policy/ttl/filter.h"

/* Lessons are this share of the requests so far apart, within bounds. */
static const double SPACING = 1.0 / 16;
static const double CLOSEST = 16;
static const double FARTHEST = 16384;

/* The survey's watches may take this share of the type's size, and always this many bytes. */
static const double WATCH_SHARE = 1.0 / 64;
static const double WATCH_BYTES = 24 * 1024;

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
    filter_predict_shares(&policy->survey, outcomes);
    const struct record *record = &policy->learnt.record;
    double ratio = target_ratio(settings) > 0 ? resident_share(policy)
                                              : quotient(record->resident, record->asked);
    int cheapest = filter_cheapest(outcomes, target_measure(settings), ratio);
    share_learn(&policy->learnt.share, settings, exp2(-cheapest));
}

static void revise_timer(struct policy *policy, const struct outlook *outlook)
{
    double octave = outlook_reaching(outlook, outlook->hits[OCTAVES] - NEGLIGIBLE);
    policy->learnt.longest_reuse = octave_seconds(ceil(octave) + 0.5);
    if (policy->settings.kind == POLICY_F_TTL && is_steered(&policy->settings))
        revise_share(policy);
}

static void revise_price(struct policy *policy, const struct outlook *outlook)
{
    const struct traffic *traffic = &policy->learnt.traffic;
    struct price *price = &policy->learnt.price;
    if (!policy->tariff)
        policy->tariff = malloc(sizeof *policy->tariff);
    if (!policy->tariff)
        return;
    struct yield yield;
    tariff_make(policy->tariff, &yield, &policy->survey, target_measure(&policy->settings),
                traffic);

    double forecast;
    double lag;
    if (target_ratio(&policy->settings) > 0) {
        /* The forecast is hopeful about idle times that it has not seen, and would chase a target
         * that is out of reach into them. */
        double reachable = price_is_stuck(price) ? outlook->hits[OCTAVES] - NEGLIGIBLE : 1;
        double ratio = lesser(resident_share(policy), reachable);
        forecast = yield_price(yield.ratio, ratio);
        lag = octave_seconds(outlook_reaching(outlook, ratio));
    } else {
        forecast = yield_price(yield.byte_seconds, size_goal_of(policy) * traffic->gap);
        lag = 2 * yield_at(yield.object_seconds, forecast);
    }
    price->settled += forecast - price->forecast;
    price->urgent += forecast - price->forecast;
    price->forecast = forecast;
    price->lag = lesser(quotient(lag, traffic->gap), traffic->requests);
}

double lesson_urgency(const struct policy *policy)
{
    return policy->survey.unswept / clamp(SPACING * policy->survey.age, CLOSEST, FARTHEST);
}

void policy_learn(struct policy *policy)
{
    if (lesson_urgency(policy) < 1 && !policy->lesson_wanted)
        return;
    double budget = greater(WATCH_SHARE * (double)policy->reading.pressure.size, WATCH_BYTES);
    survey_sweep(&policy->survey, policy->latest, budget);

    struct reuse total;
    struct outlook outlook;
    survey_total(&policy->survey, &total);
    outlook_from_reuse(&outlook, &total, target_measure(&policy->settings));
    if (policy->settings.kind == POLICY_PRICED)
        revise_price(policy, &outlook);
    else
        revise_timer(policy, &outlook);
    policy->lessons++;
    policy->lesson_wanted = false;
    policy->lesson_bytes =
        survey_memory(&policy->survey) + (policy->tariff ? sizeof *policy->tariff : 0);
}
