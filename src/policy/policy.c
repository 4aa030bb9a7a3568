/* Joins the parts: each fold feeds the measurements and the controllers, and issues new terms. */
#include "policy/policy.h"

#include <math.h>
#include <stdlib.h>

#include "policy/state.h"

/* Shortfall deferred from outsize objects is added over this many requests, and is bounded so that
 * it shifts the ratio by no more than this. */
static const double DEFERRAL = 3000;
static const double LARGEST_SHIFT = 0.1;

/* With no target, a ghost lasts while this many times the memory is fetched. */
static const double GHOST_TURNOVERS = 2;

static bool is_steered(const struct policy_settings *settings)
{
    return settings->kind != POLICY_FIXED &&
           (target_ratio(settings) > 0 || has_size_target(settings));
}

static double size_goal(const struct policy *policy)
{
    if (policy->settings.target_size > 0)
        return (double)policy->settings.target_size;
    return policy->settings.target_normalized_size * traffic_byte_rate(&policy->learnt.traffic);
}

static void set_unsteered_terms(const struct policy *policy, struct terms *terms)
{
    const struct policy_settings *settings = &policy->settings;
    const struct traffic *traffic = &policy->learnt.traffic;
    if (settings->kind == POLICY_FIXED || (settings->kind == POLICY_STAGED && settings->ttl > 0))
        terms->timer = settings->ttl;
    double turnover =
        quotient((double)policy->pressure.memory_limit * traffic->gap, traffic->bytes_fetched);
    if (turnover > 0)
        terms->ghost = GHOST_TURNOVERS * turnover;
}

static struct terms current_terms(const struct policy *policy)
{
    const struct policy_settings *settings = &policy->settings;
    const struct learnt *learnt = &policy->learnt;
    struct terms terms = {
        .settings = *settings,
        .timer = settings->max_ttl,
        .ceiling = settings->max_ttl,
        .share = 1,
        .ghost = settings->max_ttl,
        .per_value = quotient(1, mean_value(settings, &learnt->traffic)),
        .batch_size = clamp(learnt->traffic.requests / 16, 1, BATCH_NOTES * 0.75),
    };
    if (!is_steered(settings)) {
        set_unsteered_terms(policy, &terms);
    } else if (learnt->timer.ceiling > 0) {
        terms.timer = learnt->timer.level;
        terms.step = target_ratio(settings) > 0 ? learnt->timer.step : 0;
        terms.ceiling = lesser(learnt->timer.ceiling, settings->max_ttl);
        terms.share = share_in_force(&learnt->share, &learnt->timer);
    } else if (target_ratio(settings) > 0) {
        terms.timer = 0;
    }
    return terms;
}

struct policy *policy_new(const struct policy_settings *settings)
{
    struct policy *policy = calloc(1, sizeof *policy);
    if (policy) {
        policy->settings = *settings;
        policy->learnt.share = SHARE_AT_FIRST;
    }
    return policy;
}

void policy_free(struct policy *policy)
{
    if (policy)
        survey_clear(&policy->survey);
    free(policy);
}

static bool same_targets(const struct policy_settings *a, const struct policy_settings *b)
{
    return a->target_ohr == b->target_ohr && a->target_bhr == b->target_bhr &&
           a->target_size == b->target_size &&
           a->target_normalized_size == b->target_normalized_size;
}

void policy_configure(struct policy *policy, const struct policy_settings *settings)
{
    if (!same_targets(&policy->settings, settings)) {
        policy->verdict = (struct verdict){0};
        policy->learnt.deferred = 0;
        policy->learnt.timer.wound_up = true;
        memset(policy->learnt.timer.surplus, 0, sizeof policy->learnt.timer.surplus);
    }
    policy->settings = *settings;
}

struct policy_local *policy_local_new(const struct policy *policy)
{
    struct policy_local *local = calloc(1, sizeof *local);
    if (local)
        local->terms = current_terms(policy);
    return local;
}

void policy_local_free(struct policy_local *local)
{
    free(local);
}

static double take_shortfall(struct learnt *learnt, const struct tally *tally)
{
    double bound = LARGEST_SHIFT * DEFERRAL * learnt->traffic.bytes_asked;
    learnt->deferred = clamp(learnt->deferred + tally->deferred, -bound, bound);
    double due = learnt->deferred * lesser(tally->requests / DEFERRAL, 1);
    learnt->deferred -= due;
    return tally->shortfall + quotient(due, learnt->traffic.bytes_asked);
}

static struct period open_period(struct policy *policy, const struct batch *batch,
                                 const struct policy_pressure *pressure, double now)
{
    const struct policy_settings *settings = &policy->settings;
    if (!policy->started) {
        policy->started = true;
        policy->latest = policy->folded = policy->survey.swept = batch->latest;
        policy->pressure = *pressure;
    }
    traffic_add(&policy->learnt.traffic, &batch->tally, greater(batch->latest - policy->latest, 0));
    struct period period = {
        .settings = settings,
        .traffic = &policy->learnt.traffic,
        .batch = batch,
        .shortfall = take_shortfall(&policy->learnt, &batch->tally),
        .size_goal = size_goal(policy),
        .allowed = settings->target_size > 0
                       ? (double)settings->target_size * greater(now - policy->folded, 0)
                       : settings->target_normalized_size * batch->tally.bytes_asked,
        .spent = pressure->byte_seconds - policy->pressure.byte_seconds,
        .evicted = pressure->evictions > policy->pressure.evictions,
    };
    policy->latest = greater(policy->latest, batch->latest);
    policy->folded = greater(policy->folded, now);
    policy->pressure = *pressure;
    policy->unstudied += batch->tally.requests;
    return period;
}

static void observe(struct policy *policy, const struct period *period)
{
    for (unsigned i = 0; i < period->batch->note_count; i++) {
        const struct note *note = &period->batch->notes[i];
        verdict_note(&policy->verdict, period, note, survey_note(&policy->survey, note));
    }
    verdict_close_period(&policy->verdict, period);
}

static void steer(struct policy *policy, const struct period *period)
{
    struct learnt *learnt = &policy->learnt;
    if (target_ratio(period->settings) <= 0) {
        timer_follow_size(&learnt->timer, period, learnt->longest_reuse);
        return;
    }
    bool stuck = policy_status(policy).state == STATE_BELOW_TARGET;
    timer_follow_ratio(&learnt->timer, period, learnt->longest_reuse, stuck);
    if (has_size_target(period->settings))
        share_follow_size(&learnt->share, period, &learnt->timer);
}

void policy_fold(struct policy *policy, struct policy_local *local,
                 const struct policy_pressure *pressure, double now)
{
    struct batch *batch = &local->batch;
    if (batch->tally.requests > 0) {
        struct period period = open_period(policy, batch, pressure, now);
        observe(policy, &period);
        if (is_steered(&policy->settings))
            steer(policy, &period);
        batch->tally = (struct tally){0};
        batch->note_count = 0;
    }
    local->terms = current_terms(policy);
}

struct policy_status policy_status(const struct policy *policy)
{
    const struct policy_settings *settings = &policy->settings;
    struct terms terms = current_terms(policy);
    struct policy_status status = {
        .ttl = terms_timer(&terms, 0),
        .size_goal = (uint64_t)lesser(size_goal(policy), 0x1p63),
    };
    if (settings->kind == POLICY_F_TTL)
        status.shallow_ttl = status.ttl * terms.share;
    enum effort effort = EFFORT_SOME;
    if (terms.timer <= settings->min_ttl + 8 * terms.step)
        effort = EFFORT_LEAST;
    if (status.ttl >= 0.9 * terms.ceiling)
        effort = settings->min_ttl >= terms.ceiling ? effort : EFFORT_MOST;
    verdict_give(&policy->verdict, settings, effort, &status);
    return status;
}

size_t policy_memory(const struct policy *policy)
{
    return sizeof *policy + policy->survey_bytes;
}

void policy_market_step(struct policy_market *market, const struct policy_pressure *total,
                        uint64_t requests, double now)
{
    (void)market, (void)total, (void)requests, (void)now;
}

bool policy_curve(const struct policy *policy, struct curve *ohr, struct curve *bhr)
{
    (void)policy, (void)ohr, (void)bhr;
    return false;
}
