/* What each target would cost, from the sampler. */
#include <math.h>

#include "policy/state.h"
#include "policy/ttl/filter.h"
#include "policy/ttl/stages.h"

static const double FEWEST_REQUESTS = 200;

/* The model assumes steady traffic and a steady control. It is scaled to agree with what the type
 * has really held, but by no more than this either way. */
static const double LARGEST_CORRECTION = 3;

struct estimator {
    const struct policy *policy;
    enum measure measure;
    double highest; /* were every resident object fresh */
    double mean_size;
    union {
        struct price_curve by_price;
        struct filter_outcome outcomes[FILTER_SHARES];
    };
};

/* For one request. */
struct cost {
    double byte_seconds;
    double object_seconds;
};

/* Stages act much like two timers. An object climbs to the top if its gaps are shorter than the
 * middle stage's timer, and otherwise stays at the bottom. */
static struct filter filter_of(const struct policy_settings *settings)
{
    if (settings->kind != POLICY_STAGED)
        return (struct filter){0};
    struct policy_settings unbounded = {.max_ttl = INFINITY};
    double octaves = log2(stages_lifetime(&unbounded, 1, stages_count(settings)));
    return (struct filter){.shallow = octaves, .promotion = (int)lround(octaves / 2)};
}

static void prepare(struct estimator *estimator, const struct policy *policy, enum measure measure)
{
    const struct sampler *sampler = &policy->sampler;
    struct reuse_histogram total;
    struct timer_curve by_timer;
    sampler_total(sampler, &total);
    timer_curve_from_histogram(&by_timer, &total, measure);
    estimator->policy = policy;
    estimator->measure = measure;
    estimator->highest = timer_curve_at(by_timer.hits, octave_of(policy->settings.max_ttl));
    estimator->mean_size =
        quotient(sampler_requests(sampler, BY_BYTES), sampler_requests(sampler, BY_OBJECTS));

    if (policy->settings.kind == POLICY_PRICED) {
        struct utility_table unused;
        utility_table_make(&unused, &estimator->by_price, sampler, measure,
                           &policy->learnt.traffic);
    } else if (policy->settings.kind == POLICY_F_TTL) {
        filter_predict_shares(sampler, estimator->outcomes);
    } else {
        struct filter filter = filter_of(&policy->settings);
        filter_predict(sampler, &filter, estimator->outcomes, 1);
    }
}

static struct cost cost_of(const struct estimator *estimator, double ratio)
{
    const struct policy_settings *settings = &estimator->policy->settings;
    if (settings->kind == POLICY_PRICED) {
        double price = price_curve_reaching(estimator->by_price.ratio, ratio);
        return (struct cost){price_curve_at(estimator->by_price.byte_seconds, price),
                             price_curve_at(estimator->by_price.object_seconds, price)};
    }
    const struct filter_outcome *outcome = estimator->outcomes;
    if (settings->kind == POLICY_F_TTL)
        outcome += filter_cheapest(estimator->outcomes, estimator->measure, ratio);
    double octave = clamp(timer_curve_reaching(&outcome->curves[estimator->measure], ratio),
                          octave_of(settings->min_ttl), octave_of(settings->max_ttl));
    return (struct cost){timer_curve_at(outcome->curves[BY_BYTES].held, octave) *
                             estimator->mean_size,
                         timer_curve_at(outcome->curves[BY_OBJECTS].held, octave)};
}

struct correction {
    double factor;
    double at; /* the cost that the model gave for what the type has done */
};

/* What a small cache holds beyond the model weighs less in a large one. */
static double factor_for(struct correction correction, double byte_seconds)
{
    return pow(correction.factor, sqrt(lesser(quotient(correction.at, byte_seconds), 1)));
}

/* Only a type that is steered to a ratio and nothing else has walked along its own curve. */
static struct correction measure_correction(const struct policy *policy,
                                            struct estimator *estimator)
{
    const struct policy_settings *settings = &policy->settings;
    const struct totals *totals = &policy->learnt.totals;
    if (target_ratio(settings) <= 0 || has_size_target(settings) ||
        policy_status(policy).state == STATE_BELOW_TARGET)
        return (struct correction){.factor = 1};
    prepare(estimator, policy, target_measure(settings));
    double expected = cost_of(estimator, quotient(totals->resident, totals->asked)).byte_seconds;
    if (expected <= 0)
        return (struct correction){.factor = 1};
    double factor = quotient(totals->byte_seconds, totals->requests) / expected;
    return (struct correction){clamp(factor, 1 / LARGEST_CORRECTION, LARGEST_CORRECTION), expected};
}

static void draw(struct curve *curve, const struct estimator *estimator,
                 struct correction correction)
{
    const struct totals *totals = &estimator->policy->learnt.totals;
    const struct traffic *traffic = &estimator->policy->learnt.traffic;
    double freshness = traffic_freshness(traffic, estimator->measure);
    struct curve_point last = {0};
    curve->highest = estimator->highest * freshness;
    curve->count = 0;
    for (int i = 1; i < CURVE_POINTS_MAX && (double)i / CURVE_POINTS_MAX <= curve->highest; i++) {
        last.ratio = (double)i / CURVE_POINTS_MAX;
        struct cost cost = cost_of(estimator, last.ratio / freshness);
        double per_second =
            factor_for(correction, cost.byte_seconds) * totals->requests / totals->seconds;
        double overhead = cost.object_seconds * traffic->overhead;
        last.size = greater(last.size, cost.byte_seconds * per_second);
        last.footprint = greater(last.footprint, last.size + overhead * per_second);
        curve->points[curve->count++] = last;
    }
}

bool policy_curve(const struct policy *policy, struct curve *ohr, struct curve *bhr)
{
    const struct totals *totals = &policy->learnt.totals;
    if (sampler_requests(&policy->sampler, BY_OBJECTS) < FEWEST_REQUESTS || totals->seconds <= 0)
        return false;
    struct estimator estimator;
    struct correction correction = measure_correction(policy, &estimator);
    prepare(&estimator, policy, BY_OBJECTS);
    draw(ohr, &estimator, correction);
    prepare(&estimator, policy, BY_BYTES);
    draw(bhr, &estimator, correction);
    return true;
}
