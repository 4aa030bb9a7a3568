#include "policy/measure/attainment.h"

#include <math.h>

/* The sums cover the last quarter of the requests, within these bounds. */
static const double SHORTEST_WINDOW = 200;
static const double LONGEST_WINDOW = 2000;

static const double RATIO_TOLERANCE = 0.02;
static const double WIDEST_TOLERANCE = 0.05;
static const double SIZE_TOLERANCE = 0.1;

/* Sizes move more slowly than ratios, and are judged over this many times as long. */
static const double SIZE_PATIENCE = 4;

void verdict_note(struct verdict *verdict, const struct period *period, const struct note *note,
                  struct sighting sighting)
{
    /* One huge object must not decide the verdict. */
    double value = lesser(note->value, 64 * mean_value(period->settings, period->traffic));
    verdict->asked += value;
    verdict->asked_squares += value * value;
    if (note->hit && note->idle <= period->settings->min_ttl)
        verdict->unavoidable += value;
    if (note->hit)
        verdict->hit += value;
    else if (note->resident)
        verdict->stale += value;
    else if (sighting.gap > period->settings->max_ttl)
        verdict->too_late += value * sighting.weight;
    else
        verdict->let_go += value * sighting.weight;
}

void verdict_close_period(struct verdict *verdict, const struct period *period)
{
    double count = period->batch->tally.requests;
    verdict->requests += count;
    double window = clamp(verdict->requests / 4, SHORTEST_WINDOW, LONGEST_WINDOW);
    double kept = window / (window + count);
    verdict->asked *= kept;
    verdict->asked_squares *= kept * kept;
    verdict->hit *= kept;
    verdict->unavoidable *= kept;
    verdict->stale *= kept;
    verdict->too_late *= kept;
    verdict->let_go *= kept;
    verdict->evicting = period->evicted ? 1 : verdict->evicting * kept;

    kept = 1 - (1 - kept) / SIZE_PATIENCE;
    verdict->allowed = verdict->allowed * kept + period->allowed;
    verdict->spent = verdict->spent * kept + period->spent;
}

bool verdict_is_short_of_memory(const struct verdict *verdict)
{
    return verdict->evicting > 0.5;
}

/* The commonest kind of miss. First requests count only if they alone put the target out of reach,
 * since every cache has some. */
static enum policy_limit main_limit(const struct verdict *verdict, double target)
{
    double first =
        verdict->asked - verdict->hit - verdict->stale - verdict->too_late - verdict->let_go;
    const double misses[] = {
        [LIMIT_FIRST_REQUESTS] = first > (1 - target) * verdict->asked ? first : 0,
        [LIMIT_FRESHNESS] = verdict->stale,
        [LIMIT_MEMORY] =
            verdict_is_short_of_memory(verdict) ? greater(verdict->let_go, first / 64) : 0,
        [LIMIT_MAX_TTL] = verdict->too_late,
    };
    enum policy_limit worst = LIMIT_FIRST_REQUESTS;
    for (enum policy_limit limit = worst; limit <= LIMIT_MAX_TTL; limit++) {
        if (misses[limit] > misses[worst])
            worst = limit;
    }
    return worst;
}

static enum policy_state ratio_state(const struct verdict *verdict, double target,
                                     enum effort effort)
{
    if (verdict->requests < SHORTEST_WINDOW || verdict->asked <= 0)
        return STATE_LEARNING;
    double ratio = verdict->hit / verdict->asked;
    double noise = sqrt(target * (1 - target) * verdict->asked_squares) / verdict->asked;
    if (fabs(ratio - target) <= lesser(RATIO_TOLERANCE + noise, WIDEST_TOLERANCE))
        return STATE_ON_TARGET;
    bool unavoidable = effort == EFFORT_LEAST || verdict->unavoidable > target * verdict->asked;
    if (ratio > target)
        return unavoidable ? STATE_ABOVE_TARGET : STATE_LEARNING;
    bool curable = ratio + verdict->let_go / verdict->asked >= target;
    return effort == EFFORT_MOST || verdict_is_short_of_memory(verdict) || !curable
               ? STATE_BELOW_TARGET
               : STATE_LEARNING;
}

static enum policy_size_state size_state(const struct verdict *verdict)
{
    if (verdict->spent > verdict->allowed * (1 + SIZE_TOLERANCE))
        return SIZE_OVER;
    return verdict->spent > verdict->allowed * (1 - SIZE_TOLERANCE) ? SIZE_ON_TARGET : SIZE_UNDER;
}

void verdict_give(const struct verdict *verdict, const struct policy_settings *settings,
                  enum effort effort, struct policy_status *status)
{
    double target = target_ratio(settings);
    status->state = target > 0 ? ratio_state(verdict, target, effort) : STATE_NO_TARGET;
    status->limited_by =
        status->state == STATE_BELOW_TARGET ? main_limit(verdict, target) : LIMIT_NONE;
    status->size_state = has_size_target(settings) ? size_state(verdict) : SIZE_NO_TARGET;
}
