#include "policy/ttl/timer.h"

#include <math.h>

/* η in mean gaps: the paper's 0.01 s, at its 650 requests a second. */
static const double STEP_IN_GAPS = 6;

/* The paper's α, which it wants between 1/2 and 1. */
static const double STEP_DECAY = 0.6;

static const double LOWEST_CEILING_IN_GAPS = 1000;

/* The timer has risen from nothing, which costs θ/η hits. When that is more than this share of
 * the requests so far, and more than this many hits, its steps grow, up to this many times. */
static const double BOOST_SHARE = 0.01;
static const double BOOST_HITS = 200;
static const double MOST_BOOST = 3;

/* The level runs this far past θ's bounds, so that swings of the ratio cancel instead of biasing
 * it: hits below min_ttl, and times the ceiling. */
static const double CREDIT = 100;
static const double OVERRUN = 8;

/* Hits of surplus that prove a shorter timer to be enough. */
static const double PROOF = 100;

/* The timer is cut to one that is proved enough when it is this many times longer, or when the
 * target was out of reach for so many of those timers and so many requests. */
static const double CUT_MARGIN = 16;
static const double WIND_UP_TIMERS = 4;
static const double WIND_UP_REQUESTS = 500;

/* A step shows in the hits only a timer later, so where the ratio rises steeply with the timer, the
 * steps alone swing for ever. θ is therefore drawn this far toward the level's mean over so many
 * timers, within a factor; and it moves by a share of itself for each unit of recent shortfall. */
static const double PULL = 0.7;
static const double MEAN_TIMERS = 4;
static const double MOST_PULL = 1.25;
static const double PROPORTIONAL_GAIN = 2;
static const double RECENT_TIMERS = 0.25;
static const double FEWEST_RECENT = 100;

/* A change of timer shows in the size one timer later; a gain over 1 would make it swing. */
static const double SIZE_GAIN = 0.5;

static void follow_paper(struct timer *timer, const struct period *period)
{
    const struct policy_settings *settings = period->settings;
    timer->step = quotient(settings->step_size, mean_value(settings, period->traffic));
    if (settings->step == STEP_DECAYING)
        timer->step /= pow(period->traffic->requests, STEP_DECAY);
    timer->ceiling = settings->max_ttl;
    timer->mean_level = 0;
    timer->level =
        clamp(timer->level + timer->step * period->shortfall, settings->min_ttl, timer->ceiling);
}

static void set_ceiling(struct timer *timer, const struct period *period, double useful)
{
    double lowest = LOWEST_CEILING_IN_GAPS * period->traffic->gap;
    timer->ceiling =
        clamp(greater(useful, lowest), period->settings->min_ttl, period->settings->max_ttl);
}

/* The shortest timer that has proved enough for the target; infinite if none has. */
static double proven_timer(struct timer *timer, const struct period *period)
{
    double hits[OCTAVES] = {0};
    double gain = 0;
    double unit = mean_value(period->settings, period->traffic);
    for (unsigned i = 0; i < period->batch->access_count; i++) {
        const struct access *access = &period->batch->accesses[i];
        double weight = lesser(quotient(access->value, unit), PROOF / 16);
        gain -= weight * target_ratio(period->settings);
        hits[(int)octave_of(access->idle)] += access->timer_hit ? weight : 0;
    }
    double proven = INFINITY;
    for (int octave = 0; octave < OCTAVES; octave++) {
        gain += hits[octave];
        timer->surplus[octave] = (float)clamp(timer->surplus[octave] + gain, 0, PROOF);
        if (timer->surplus[octave] >= PROOF)
            proven = lesser(proven, octave_seconds(octave + 1));
    }
    return proven;
}

/* Steps alone would take as long to unwind the timer as it took to wind up. */
static void unwind(struct timer *timer, const struct period *period, bool unreachable)
{
    double proven = proven_timer(timer, period);
    if (unreachable)
        timer->unreachable_for += period->batch->sums.requests;
    if (isinf(proven))
        return;
    bool wound_up = timer->unreachable_for >
                    WIND_UP_REQUESTS + WIND_UP_TIMERS * quotient(proven, period->traffic->gap);
    timer->level = lesser(timer->level, wound_up ? proven : CUT_MARGIN * proven);
    if (timer->level < proven / 2)
        timer->unreachable_for = 0;
}

static double step_boost(const struct timer *timer, const struct period *period)
{
    double owed = quotient(timer->level - period->settings->min_ttl,
                           timer->step * mean_value(period->settings, period->traffic));
    double usual = greater(BOOST_SHARE * period->traffic->requests, BOOST_HITS);
    return clamp(0.5 + owed / usual, 1, MOST_BOOST);
}

static void update_damping(struct timer *timer, const struct period *period)
{
    double count = period->batch->sums.requests;
    double span = quotient(clamp(timer->level, 0, timer->ceiling), period->traffic->gap);
    double shortfall =
        period->shortfall / greater(mean_value(period->settings, period->traffic), 1);
    timer->recent_shortfall += (shortfall - count * timer->recent_shortfall) /
                               (greater(RECENT_TIMERS * span, FEWEST_RECENT) + count);
    double weight = timer->mean_level > 0 ? count / (MEAN_TIMERS * span + count) : 1;
    timer->mean_level += weight * (timer->level - timer->mean_level);
}

double timer_damped_level(const struct timer *timer)
{
    if (timer->level <= 0 || timer->mean_level <= 0)
        return timer->level;
    double pull = 1 + PULL * (timer->mean_level / timer->level - 1);
    return timer->level * clamp(pull, 1 / MOST_PULL, MOST_PULL) *
           exp(PROPORTIONAL_GAIN * clamp(timer->recent_shortfall, -1, 1));
}

void timer_follow_ratio(struct timer *timer, const struct period *period, double longest_reuse,
                        bool unreachable)
{
    if (period->settings->step != STEP_AUTOMATIC) {
        follow_paper(timer, period);
        return;
    }
    double least = period->settings->min_ttl;
    double boost = step_boost(timer, period);
    double hit_step = STEP_IN_GAPS * boost * greater(period->traffic->gap, octave_seconds(0));
    double step = hit_step / greater(mean_value(period->settings, period->traffic), 1);
    /* The boost scales the sum of all steps, which biases nothing. So does an early change in the
     * mean gap: those steps were taken with a poor idea of it. */
    if (timer->step == 0)
        timer->level = greater(timer->level, least);
    else if (traffic_is_young(period->traffic))
        timer->level = least + (timer->level - least) * step / timer->step;
    else
        timer->level = least + (timer->level - least) * boost / timer->boost;
    timer->boost = boost;
    timer->step = step;
    timer->level += step * period->shortfall;
    unwind(timer, period, unreachable);
    set_ceiling(timer, period, longest_reuse);
    timer->level = clamp(timer->level, least - CREDIT * hit_step, OVERRUN * timer->ceiling);
    update_damping(timer, period);
}

void timer_follow_size(struct timer *timer, const struct period *period, double longest_reuse)
{
    /* A timer of the normalized size keeps to the goal even if nothing is ever reused. */
    double safe = quotient(period->size_goal, traffic_byte_rate(period->traffic));
    if (safe == 0)
        return;
    set_ceiling(timer, period, greater(longest_reuse, safe));
    timer->mean_level = 0;
    timer->level += SIZE_GAIN * (period->allowed - period->spent) / period->size_goal;
    timer->level =
        clamp(timer->level, greater(safe / 2, period->settings->min_ttl), timer->ceiling);
}
