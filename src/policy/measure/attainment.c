#include "policy/measure/attainment.h"

#include <math.h>

/* The sums cover the last quarter of the requests, within these bounds. */
static const double SHORTEST_WINDOW = 200;
static const double LONGEST_WINDOW = 2000;

static const double RATIO_TOLERANCE = 0.02;
static const double WIDEST_TOLERANCE = 0.05;
static const double SIZE_TOLERANCE = 0.1;
static const double CROWD_SHARE = 0.1;
static const double WORTH_WAITING = 0.005;

/* Sizes move more slowly than ratios, and are judged over this many times as long. */
static const double SIZE_WINDOWS = 4;

void attainment_add(struct attainment *attainment, const struct period *period,
                    const struct access *access, struct interval interval)
{
    /* One huge object must not decide the state. */
    double value = lesser(access->value, 64 * mean_value(period->settings, period->traffic));
    attainment->asked += value;
    attainment->asked_squares += value * value;
    if (access->hit && access->idle <= period->settings->min_ttl)
        attainment->unavoidable += value;
    if (access->hit)
        attainment->hit += value;
    else if (access->resident)
        attainment->stale += value;
    else if (interval.gap > period->settings->max_ttl)
        attainment->too_late += value * interval.weight;
    else
        attainment->left_early += value * interval.weight;
}

void attainment_close_period(struct attainment *attainment, const struct period *period)
{
    double count = period->batch->sums.requests;
    attainment->requests += count;
    double window = clamp(attainment->requests / 4, SHORTEST_WINDOW, LONGEST_WINDOW);
    double kept = window / (window + count);
    attainment->asked *= kept;
    attainment->asked_squares *= kept * kept;
    attainment->hit *= kept;
    attainment->unavoidable *= kept;
    attainment->stale *= kept;
    attainment->too_late *= kept;
    attainment->left_early *= kept;
    attainment->evicting = period->evicted ? 1 : attainment->evicting * kept;

    kept = 1 - (1 - kept) / SIZE_WINDOWS;
    attainment->allowed = attainment->allowed * kept + period->allowed;
    attainment->spent = attainment->spent * kept + period->spent;
}

void attainment_add_excess(struct attainment *attainment, double excess_hits, double others)
{
    attainment->excess += (excess_hits - (excess_hits + others) * attainment->excess) /
                          (SHORTEST_WINDOW + excess_hits + others);
}

bool attainment_is_short_of_memory(const struct attainment *attainment)
{
    return attainment->evicting > 0.5;
}

bool attainment_would_gain_by_waiting(const struct attainment *attainment)
{
    return attainment->requests >= 2 * LONGEST_WINDOW &&
           attainment->left_early > WORTH_WAITING * attainment->asked;
}

double attainment_highest(const struct attainment *attainment)
{
    return quotient(attainment->hit + attainment->left_early, attainment->asked);
}

/* The commonest kind of miss. First requests count only if they alone put the target out of reach,
 * since every cache has some. */
static enum policy_limit main_limit(const struct attainment *attainment, double target)
{
    double first = attainment->asked - attainment->hit - attainment->stale - attainment->too_late -
                   attainment->left_early;
    const double misses[] = {
        [LIMIT_FIRST_REQUESTS] = first > (1 - target) * attainment->asked ? first : 0,
        [LIMIT_FRESHNESS] = attainment->stale,
        [LIMIT_MEMORY] = attainment_is_short_of_memory(attainment)
                             ? greater(attainment->left_early, first / 64)
                             : 0,
        [LIMIT_MAX_TTL] = attainment->too_late,
    };
    enum policy_limit worst = LIMIT_FIRST_REQUESTS;
    for (enum policy_limit limit = worst; limit <= LIMIT_MAX_TTL; limit++) {
        if (misses[limit] > misses[worst])
            worst = limit;
    }
    return worst;
}

static enum policy_state ratio_state(const struct attainment *attainment,
                                     const struct policy_settings *settings,
                                     enum saturation saturation)
{
    double target = target_ratio(settings);
    double ratio = quotient(attainment->hit, attainment->asked);
    double with_crowd = ratio + attainment->excess * (1 - ratio);
    if (attainment->excess > CROWD_SHARE && with_crowd > target + RATIO_TOLERANCE)
        return has_floor(settings) ? STATE_ON_TARGET : STATE_ABOVE_TARGET;
    if (attainment->requests < SHORTEST_WINDOW || attainment->asked <= 0)
        return STATE_LEARNING;
    double noise = sqrt(target * (1 - target) * attainment->asked_squares) / attainment->asked;
    if (fabs(ratio - target) <= lesser(RATIO_TOLERANCE + noise, WIDEST_TOLERANCE) ||
        (ratio > target && has_floor(settings)))
        return STATE_ON_TARGET;
    bool unavoidable =
        saturation == SATURATED_LOW || attainment->unavoidable > target * attainment->asked;
    if (ratio > target)
        return unavoidable ? STATE_ABOVE_TARGET : STATE_LEARNING;
    bool curable = ratio + attainment->left_early / attainment->asked >= target;
    return saturation == SATURATED_HIGH || attainment_is_short_of_memory(attainment) || !curable
               ? STATE_BELOW_TARGET
               : STATE_LEARNING;
}

static enum policy_size_state size_state(const struct attainment *attainment)
{
    if (attainment->spent > attainment->allowed * (1 + SIZE_TOLERANCE))
        return SIZE_OVER;
    return attainment->spent > attainment->allowed * (1 - SIZE_TOLERANCE) ? SIZE_ON_TARGET
                                                                          : SIZE_UNDER;
}

void attainment_status(const struct attainment *attainment, const struct policy_settings *settings,
                       enum saturation saturation, struct policy_status *status)
{
    double target = target_ratio(settings);
    status->state = target > 0 ? ratio_state(attainment, settings, saturation) : STATE_NO_TARGET;
    status->limited_by =
        status->state == STATE_BELOW_TARGET ? main_limit(attainment, target) : LIMIT_NONE;
    status->size_state = has_size_target(settings) ? size_state(attainment) : SIZE_NO_TARGET;
}
