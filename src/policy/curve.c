/* What each target would cost, from the sampler. */
#include <math.h>

#include "policy/policy.h"
#include "policy/state.h"

static const double FEWEST_REQUESTS = 200;

/* The model assumes steady traffic and a steady control. It is scaled to agree with what the type
 * has really held, but by no more than this either way. */
static const double LARGEST_CORRECTION = 3;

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
static struct correction measure_correction(const struct policy *policy)
{
    const struct policy_settings *settings = &policy->settings;
    const struct totals *totals = &policy->learnt.totals;
    if (target_ratio(settings) <= 0 || has_size_target(settings) || policy->unsteady_until > 0 ||
        totals->requests < FEWEST_REQUESTS || policy_status(policy).state == STATE_BELOW_TARGET)
        return (struct correction){.factor = 1};
    struct observations seen = observations_of(policy);
    struct cost cost = {.ratio = quotient(totals->resident, totals->asked)};
    ops_of(settings->kind)->predict(&seen, target_measure(settings), &cost, 1);
    double expected = cost.byte_seconds;
    if (expected <= 0)
        return (struct correction){.factor = 1};
    double factor = quotient(totals->byte_seconds, totals->requests) / expected;
    return (struct correction){clamp(factor, 1 / LARGEST_CORRECTION, LARGEST_CORRECTION), expected};
}

static void draw(struct curve *curve, const struct observations *seen, enum measure measure,
                 struct correction correction)
{
    double freshness = traffic_freshness(seen->traffic, measure);
    struct timer_curve by_timer;
    sampler_timer_curve(seen->sampler, measure, &by_timer);
    curve->highest = timer_curve_at(by_timer.hits, octave_of(seen->settings->max_ttl)) * freshness;

    struct cost costs[CURVE_POINTS_MAX];
    curve->count = 0;
    for (int i = 1; i < CURVE_POINTS_MAX && (double)i / CURVE_POINTS_MAX <= curve->highest; i++)
        costs[curve->count++].ratio = (double)i / CURVE_POINTS_MAX / freshness;
    ops_of(seen->settings->kind)->predict(seen, measure, costs, curve->count);

    struct curve_point last = {0};
    for (size_t i = 0; i < curve->count; i++) {
        double per_second = factor_for(correction, costs[i].byte_seconds) * seen->totals->requests /
                            seen->totals->seconds;
        double overhead = costs[i].object_seconds * seen->traffic->overhead;
        last.ratio = (double)(i + 1) / CURVE_POINTS_MAX;
        last.size = greater(last.size, costs[i].byte_seconds * per_second);
        last.footprint = greater(last.footprint, last.size + overhead * per_second);
        curve->points[i] = last;
    }
}

bool policy_curve(const struct policy *policy, struct curve *ohr, struct curve *bhr)
{
    const struct totals *totals = &policy->learnt.totals;
    if (sampler_requests(&policy->sampler, BY_OBJECTS) < FEWEST_REQUESTS || totals->seconds <= 0)
        return false;
    struct observations seen = observations_of(policy);
    struct correction correction = measure_correction(policy);
    draw(ohr, &seen, BY_OBJECTS, correction);
    draw(bhr, &seen, BY_BYTES, correction);
    return true;
}
