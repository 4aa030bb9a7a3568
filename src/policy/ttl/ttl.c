#include "policy/ttl/ttl.h"

#include <math.h>

void ttl_start(void *state)
{
    struct ttl_state *ttl = state;
    ttl->share = SHARE_AT_FIRST;
}

void ttl_change_targets(void *state)
{
    struct ttl_state *ttl = state;
    ttl->share.unspent = 0;
    /* Lets the timer fall at once to what the new target needs. */
    memset(ttl->timer.surplus, 0, sizeof ttl->timer.surplus);
    ttl->timer.unreachable_for = INFINITY;
    ttl->timer.step = 0;
}

bool ttl_steer(void *state, const struct period *period, bool unreachable)
{
    struct ttl_state *ttl = state;
    if (target_ratio(period->settings) > 0) {
        timer_follow_ratio(&ttl->timer, period, ttl->longest_reuse, unreachable);
        if (has_size_target(period->settings))
            share_follow_size(&ttl->share, period, &ttl->timer);
    } else {
        timer_follow_size(&ttl->timer, period, ttl->longest_reuse);
    }
    return false;
}

void ttl_publish(const void *state, const struct observations *seen, void *own)
{
    const struct ttl_state *ttl = state;
    const struct policy_settings *settings = seen->settings;
    struct ttl_parameters *parameters = own;
    bool steered = is_steered(settings);
    parameters->level = parameters->ceiling = settings->max_ttl;
    parameters->share = 1;
    if (steered && ttl->timer.ceiling > 0) {
        parameters->level = timer_damped_level(&ttl->timer);
        parameters->step = target_ratio(settings) > 0 ? ttl->timer.step : 0;
        parameters->ceiling = lesser(ttl->timer.ceiling, settings->max_ttl);
        parameters->share = share_in_force(&ttl->share, &ttl->timer);
    } else if (steered && target_ratio(settings) > 0) {
        parameters->level = 0;
    } else if (has_set_timer(settings)) {
        parameters->level = settings->ttl;
    }
}

void ttl_refit(void *state, const struct observations *seen, const struct estimates *estimates)
{
    (void)seen;
    struct ttl_state *ttl = state;
    const struct timer_curve *by_timer = &estimates->by_timer;
    double octave = timer_curve_reaching(by_timer, by_timer->hits[OCTAVES] - NEGLIGIBLE);
    ttl->longest_reuse = octave_seconds(ceil(octave) + 0.5);
}

enum saturation ttl_status(const void *state, const struct observations *seen,
                           struct policy_status *status)
{
    const struct policy_settings *settings = seen->settings;
    struct ttl_parameters own = {0};
    ttl_publish(state, seen, &own);
    status->ttl = greater(lesser(own.level, own.ceiling), settings->min_ttl);
    status->shallow_ttl =
        status->ttl * (policy_has(settings->kind, TRAIT_SHALLOW_TIMER) ? own.share : 1);
    if (own.level < settings->min_ttl)
        return SATURATED_LOW;
    return status->ttl >= 0.9 * own.ceiling ? SATURATED_HIGH : UNSATURATED;
}

void ttl_costs(const struct observations *seen, const struct filter_outcome *outcome,
               enum measure measure, struct cost *costs, size_t count)
{
    for (struct cost *cost = costs; cost < costs + count; cost++) {
        double octave =
            clamp(timer_curve_reaching(&outcome->curves[measure], cost->ratio),
                  octave_of(seen->settings->min_ttl), octave_of(seen->settings->max_ttl));
        cost->byte_seconds =
            timer_curve_at(outcome->curves[BY_BYTES].held, octave) * outcome->mean_size;
        cost->object_seconds = timer_curve_at(outcome->curves[BY_OBJECTS].held, octave);
    }
}
