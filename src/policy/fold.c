/* A fold: a worker's batch feeds the measurements and the controller; new parameters go back. */
#include <stdlib.h>

#include "policy/policy.h"
#include "policy/state.h"

/* Shortfall deferred from outsize objects is added over this many requests, and what exceeds this
 * many objects of mean size is written off. */
static const double DEFERRAL = 1500;
static const double MOST_DEFERRED = 1000;

/* A refit that falls due within so many seconds of the last cannot wait for the daemon's call. */
static const double BURST = 0.25;

static double take_shortfall(struct policy *policy, const struct request_sums *sums)
{
    struct learnt *learnt = &policy->learnt;
    double most = MOST_DEFERRED * mean_value(&policy->settings, &learnt->traffic);
    learnt->deferred = clamp(learnt->deferred + sums->deferred, -most, most);
    double due = learnt->deferred * lesser(sums->requests / DEFERRAL, 1);
    learnt->deferred -= due;
    return sums->shortfall + due;
}

/* Returns the byte-seconds used since the last reading. */
static double read_pressure(struct reading *reading, const struct policy_pressure *pressure,
                            double now)
{
    double before = reading->byte_seconds;
    if (pressure->byte_seconds != reading->pressure.byte_seconds || reading->pressure.size == 0)
        reading->first_seen = now;
    reading->pressure = *pressure;
    reading->byte_seconds =
        pressure->byte_seconds + (double)pressure->size * (now - reading->first_seen);
    return reading->byte_seconds - before;
}

static struct period open_period(struct policy *policy, const struct batch *batch,
                                 const struct policy_pressure *pressure, double now)
{
    const struct policy_settings *settings = &policy->settings;
    if (!policy->started) {
        policy->started = true;
        policy->latest = policy->sampler.swept = batch->accesses[0].time;
        policy->folded = policy->reading.first_seen = now;
        read_pressure(&policy->reading, pressure, now);
    }
    now = greater(now, policy->folded);
    traffic_add(&policy->learnt.traffic, &batch->sums, greater(batch->latest - policy->latest, 0));
    struct period period = {
        .settings = settings,
        .traffic = &policy->learnt.traffic,
        .batch = batch,
        .size_goal = size_goal_of(settings, &policy->learnt.traffic),
        .allowed = settings->target_size > 0
                       ? (double)settings->target_size * (now - policy->folded)
                       : settings->target_normalized_size * batch->sums.bytes_asked,
        .evicted = pressure->evictions > policy->reading.pressure.evictions,
        .elapsed = now - policy->folded,
    };
    period.shortfall = take_shortfall(policy, &batch->sums);
    period.spent = read_pressure(&policy->reading, pressure, now);
    policy->latest = greater(policy->latest, batch->latest);
    policy->folded = now;
    return period;
}

static void add_to_totals(struct totals *totals, const struct period *period)
{
    const struct request_sums *sums = &period->batch->sums;
    bool by_bytes = target_measure(period->settings) == BY_BYTES;
    double busy = lesser(period->elapsed, traffic_longest_gap(period->traffic, sums->requests));
    double kept = SAMPLER_MEMORY / (SAMPLER_MEMORY + sums->requests);
    totals->requests = totals->requests * kept + sums->requests;
    totals->seconds = totals->seconds * kept + busy;
    totals->byte_seconds =
        totals->byte_seconds * kept + period->spent * (busy > 0 ? busy / period->elapsed : 1);
    totals->asked = totals->asked * kept + (by_bytes ? sums->bytes_asked : sums->requests);
    totals->resident = totals->resident * kept + sums->on_timer;
}

static void observe(struct policy *policy, const struct period *period)
{
    const struct batch *batch = period->batch;
    for (unsigned i = 0; i < batch->access_count; i++)
        sampler_prefetch(&policy->sampler, &batch->accesses[i]);
    for (unsigned i = 0; i < batch->access_count; i++) {
        struct access access = batch->accesses[i];
        access.body_size =
            (float)lesser(access.body_size, OUTLIER_FACTOR * period->traffic->body_size);
        attainment_add(&policy->attainment, period, &access,
                       sampler_add(&policy->sampler, &access));
    }
    attainment_close_period(&policy->attainment, period);
    if (period->evicted || policy->catch_up.active)
        expect_unsteady(policy);
    if (policy->unsteady_until > 0 && policy->latest > policy->unsteady_until) {
        policy->unsteady_until = 0;
        policy->learnt.totals = totals_at_start(period->traffic);
    }
    add_to_totals(&policy->learnt.totals, period);
}

static bool is_saturated(const struct policy *policy)
{
    enum policy_kind kind = policy->settings.kind;
    struct observations seen = observations_of(policy);
    struct policy_status unused;
    return ops_of(kind)->status(state_of(policy, kind), &seen, &unused) == SATURATED_HIGH;
}

static void steer(struct policy *policy, const struct period *period)
{
    enum policy_kind kind = policy->settings.kind;
    bool unreachable = false;
    if (target_ratio(period->settings) > 0) {
        struct policy_status status = policy_status(policy);
        unreachable = status.state == STATE_BELOW_TARGET && status.limited_by != LIMIT_MEMORY;
        catch_up_step(&policy->catch_up, period, &policy->attainment, is_saturated(policy));
    }
    if (ops_of(kind)->steer(state_of(policy, kind), period, unreachable)) {
        sampler_forget_requests(&policy->sampler);
        traffic_forget_freshness(&policy->learnt.traffic);
    }
}

/* Without memory for a copy, the worker goes on as it did before the first refit. */
static void copy_utility_table(const struct policy *policy, struct policy_local *local)
{
    if (!policy->utility || !sets_timers_by_utility(&policy->settings)) {
        free(local->view.utility);
        local->view.utility = NULL;
        return;
    }
    if (local->view.utility && local->refits == policy->refits)
        return;
    if (!local->view.utility)
        local->view.utility = malloc(sizeof *local->view.utility);
    if (local->view.utility)
        *local->view.utility = *policy->utility;
    local->refits = policy->refits;
}

/* A batch that was gathered before a change of policy or of measure counts in other units. */
static bool is_in_step(const struct policy *policy, const struct policy_local *local)
{
    const struct policy_settings *old = &local->view.settings;
    return old->kind == policy->settings.kind &&
           target_measure(old) == target_measure(&policy->settings);
}

void policy_fold(struct policy *policy, struct policy_local *local,
                 const struct policy_pressure *pressure, double now)
{
    struct batch *batch = &local->view.batch;
    if (batch->access_count > 0 && is_in_step(policy, local)) {
        struct period period = open_period(policy, batch, pressure, now);
        observe(policy, &period);
        /* A burst on a cold cache can outrun the daemon's calls. Such early refits are short. */
        if (is_steered(&policy->settings) && refit_urgency(policy) >= 2 &&
            traffic_is_young(period.traffic) && policy->latest - policy->sampler.swept < BURST)
            policy_learn(policy);
        if (is_steered(&policy->settings))
            steer(policy, &period);
    }
    attainment_add_excess(&policy->attainment, batch->sums.excess_hits, batch->sums.requests);
    batch->sums = (struct request_sums){0};
    batch->access_count = 0;
    publish_parameters(policy, local);
    copy_utility_table(policy, local);
}
