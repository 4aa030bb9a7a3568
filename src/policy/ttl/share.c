#include "policy/ttl/share.h"

#include <math.h>

static const double EPSILON = 0.1;

/* The share crosses its range when the whole size goal goes unspent for this long. */
static const double SPAN_IN_TIMERS = 4;
static const double SPAN_IN_GAPS = 2000;

/* How far past either end of the range the sum may run, so that busy and quiet hours even out. */
static const double SLACK = 4;

/* Well below the cheapest share, more filtering costs memory instead of saving it. */
static const double LEAST_OF_CHEAPEST = 0.25;

/* Each estimate of the cheapest share counts for this much. */
static const double ESTIMATE_WEIGHT = 0.25;

void share_learn(struct share *share, const struct policy_settings *settings, double cheapest)
{
    share->cheapest *= pow(cheapest / share->cheapest, ESTIMATE_WEIGHT);
    bool steered = target_ratio(settings) > 0 && has_size_target(settings);
    if (!steered && settings->step == STEP_AUTOMATIC)
        share->value = share->cheapest;
}

static void follow_paper(struct share *share, const struct period *period)
{
    const struct request_sums *sums = &period->batch->sums;
    double normalized = quotient(period->size_goal, traffic_byte_rate(period->traffic));
    double step = period->settings->size_step_size;
    if (period->settings->step == STEP_DECAYING)
        step /= period->traffic->requests;
    double unspent = normalized * sums->bytes_asked - sums->commitments;
    share->value += step * quotient(unspent, normalized * period->traffic->bytes_asked);
    share->value = clamp(share->value, 0, 1);
}

void share_follow_size(struct share *share, const struct period *period, const struct timer *timer)
{
    if (period->settings->size_step_size > 0) {
        follow_paper(share, period);
        return;
    }
    /* Only the sum is scaled: a scale that varied from step to step would bias the size. */
    double span = greater(SPAN_IN_TIMERS * timer->level, SPAN_IN_GAPS * period->traffic->gap);
    double range = period->size_goal * span;
    if (range <= 0)
        return;
    share->unspent += period->allowed - period->spent;
    share->unspent = clamp(share->unspent, -SLACK * range, (1 + SLACK) * range);
    share->value = clamp(SHARE_AT_FIRST.value + share->unspent / range,
                         LEAST_OF_CHEAPEST * share->cheapest, 1);
}

static double positive_fourth_power(double x)
{
    return x > 0 ? x * x * x * x : 0;
}

double share_in_force(const struct share *share, const struct timer *timer)
{
    double height = quotient(timer->level, timer->ceiling);
    double past_start = positive_fourth_power(height - (1 - 1.5 * EPSILON));
    double before_end = positive_fourth_power(1 - 0.5 * EPSILON - height);
    return share->value + (1 - share->value) * past_start / (past_start + before_end);
}
