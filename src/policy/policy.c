/* A policy's life, and its status. */
#include "policy/policy.h"

#include <stdlib.h>

#include "policy/state.h"

/* Of what a type holds. The estimate may say that nothing is missing, but the hits say otherwise.
 */
static const double LEAST_SHORTFALL = 0.1;

struct policy *policy_new(const struct policy_settings *settings)
{
    struct policy *policy = calloc(1, sizeof *policy);
    if (!policy)
        return NULL;
    policy->settings = *settings;
    for (enum policy_kind kind = 0; policy_kind_names[kind]; kind++) {
        if (ops_of(kind)->start)
            ops_of(kind)->start(state_of(policy, kind));
    }
    return policy;
}

void policy_free(struct policy *policy)
{
    if (!policy)
        return;
    sampler_clear(&policy->sampler);
    free(policy->utility);
    free(policy);
}

static bool same_targets(const struct policy_settings *a, const struct policy_settings *b)
{
    return a->kind == b->kind && a->target_ohr == b->target_ohr && a->target_bhr == b->target_bhr &&
           a->min_ohr == b->min_ohr && a->min_bhr == b->min_bhr &&
           a->target_size == b->target_size &&
           a->target_normalized_size == b->target_normalized_size;
}

/* Timers stay as a starting point; what was owed to the old targets does not. */
static void change_targets(struct policy *policy, const struct policy_settings *settings)
{
    struct learnt *learnt = &policy->learnt;
    policy->attainment = (struct attainment){0};
    policy->catch_up = (struct catch_up){0};
    policy->refit_wanted = sets_timers_by_utility(settings) && learnt->traffic.requests > 0;
    learnt->deferred = 0;
    learnt->totals = totals_at_start(&learnt->traffic);
    expect_unsteady(policy);
    for (enum policy_kind kind = 0; policy_kind_names[kind]; kind++)
        ops_of(kind)->change_targets(state_of(policy, kind));
}

void policy_configure(struct policy *policy, const struct policy_settings *settings)
{
    if (!same_targets(&policy->settings, settings))
        change_targets(policy, settings);
    policy->settings = *settings;
}

struct policy_local *policy_local_new(const struct policy *policy)
{
    struct policy_local *local = calloc(1, sizeof *local);
    if (!local)
        return NULL;
    publish_parameters(policy, local);
    local->batch_size = 1; /* the first fold brings the utility table */
    return local;
}

void policy_local_free(struct policy_local *local)
{
    if (local)
        free(local->view.utility);
    free(local);
}

struct policy_status policy_status(const struct policy *policy)
{
    enum policy_kind kind = policy->settings.kind;
    struct observations seen = observations_of(policy);
    struct policy_status status = {
        .size_goal = (uint64_t)lesser(size_goal_of(seen.settings, seen.traffic), 0x1p63)};
    enum saturation saturation = ops_of(kind)->status(state_of(policy, kind), &seen, &status);
    attainment_status(&policy->attainment, &policy->settings, saturation, &status);
    /* A small shortfall is lost in the noise of recent requests, but it adds up. */
    if (status.state == STATE_ON_TARGET && policy->catch_up.exhausted &&
        attainment_is_short_of_memory(seen.attainment)) {
        status.state = STATE_BELOW_TARGET;
        status.limited_by = LIMIT_MEMORY;
    }
    if (status.limited_by == LIMIT_MEMORY) {
        double held = memory_held(&seen);
        status.memory_shortfall =
            (uint64_t)clamp(policy->memory_needed - held, LEAST_SHORTFALL * held + 1, 0x1p63);
    }
    return status;
}

/* A request of mean size is worth 1 by every measure. */
static struct hit_value hit_value_of(enum preference prefer, double request_size)
{
    double by_bytes = prefer == PREFER_BYTES ? 1 : prefer == PREFER_BOTH ? 0.5 : 0;
    if (request_size <= 0)
        return (struct hit_value){.per_request = 1};
    return (struct hit_value){1 - by_bytes, by_bytes / request_size};
}

struct retention policy_retention(const struct policy *policy)
{
    const struct policy_settings *settings = &policy->settings;
    double request_size = policy->reading.pressure.request_size;
    enum preference own = target_ratio(settings) == 0            ? settings->prefer
                          : target_measure(settings) == BY_BYTES ? PREFER_BYTES
                                                                 : PREFER_REQUESTS;
    return (struct retention){
        .reservation = has_floor(settings)    ? RESERVES_ON_TIMER
                       : is_steered(settings) ? RESERVES_ALL
                                              : RESERVES_NOTHING,
        .least_timer = policy->catch_up.least_timer,
        .least_life = has_floor(settings) ? settings->max_ttl : policy->catch_up.least_timer,
        .max_size = settings->max_size,
        .size_goal = (uint64_t)lesser(size_goal_of(settings, &policy->learnt.traffic), 0x1p63),
        .spare_value = hit_value_of(settings->prefer, request_size),
        .reserved_value = hit_value_of(own, request_size),
        .held = policy->reading.pressure.held,
        .gap = policy->learnt.traffic.gap,
        .first_keep = policy->learnt.traffic.first_keep,
        .later_keep = policy->learnt.traffic.later_keep,
        .utility = policy->utility,
        .utility_version = policy->refits,
    };
}

size_t policy_memory(const struct policy *policy)
{
    return sizeof *policy + policy->estimate_bytes;
}

size_t policy_local_memory(const struct policy *policy)
{
    return sizeof(struct policy_local) +
           (sets_timers_by_utility(&policy->settings) ? sizeof *policy->utility : 0);
}
