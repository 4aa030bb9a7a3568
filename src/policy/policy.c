/* A policy's life, and its status. */
#include "policy/policy.h"

#include <stdlib.h>

#include "policy/state.h"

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
    if (!policy)
        return;
    sampler_clear(&policy->sampler);
    free(policy->utility);
    free(policy);
}

static bool same_targets(const struct policy_settings *a, const struct policy_settings *b)
{
    return a->kind == b->kind && a->target_ohr == b->target_ohr && a->target_bhr == b->target_bhr &&
           a->target_size == b->target_size &&
           a->target_normalized_size == b->target_normalized_size;
}

/* Priced timers group objects in their own way. */
static void forget_groups(struct policy *policy)
{
    sampler_clear(&policy->sampler);
    policy->sampler.swept = policy->latest;
    free(policy->utility);
    policy->utility = NULL;
    policy->estimate_bytes = 0;
}

/* Timers stay as a starting point; what was owed to the old targets does not. */
static void change_targets(struct policy *policy, const struct policy_settings *settings)
{
    struct learnt *learnt = &policy->learnt;
    if ((settings->kind == POLICY_PRICED) != (policy->settings.kind == POLICY_PRICED))
        forget_groups(policy);
    policy->attainment = (struct attainment){0};
    policy->refit_wanted = policy->utility != NULL;
    learnt->deferred = 0;
    learnt->totals = (struct totals){.requests = 1, .seconds = learnt->traffic.gap};
    learnt->share.unspent = 0;
    timer_change_targets(&learnt->timer);
    price_change_targets(&learnt->price);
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
    local->parameters = parameters_of(policy);
    local->parameters.batch_size = 1; /* the first fold brings the utility table */
    return local;
}

void policy_local_free(struct policy_local *local)
{
    if (local)
        free(local->utility);
    free(local);
}

static enum saturation describe_timers(const struct policy *policy, struct policy_status *status)
{
    const struct policy_settings *settings = &policy->settings;
    struct parameters parameters = parameters_of(policy);
    status->ttl = local_timer(&parameters, 0);
    status->shallow_ttl =
        status->ttl * (settings->kind == POLICY_F_TTL ? parameters.timer.share : 1);
    if (parameters.timer.level < settings->min_ttl)
        return SATURATED_LOW;
    return status->ttl >= 0.9 * parameters.timer.ceiling ? SATURATED_HIGH : UNSATURATED;
}

/* Every priced object has a timer of its own, so these are means. */
static enum saturation describe_prices(const struct policy *policy, struct policy_status *status)
{
    const struct traffic *traffic = &policy->learnt.traffic;
    bool keeps_all = !is_steered(&policy->settings) && traffic->first_keep == 0;
    status->shallow_ttl = keeps_all ? policy->settings.max_ttl : traffic->first_keep;
    status->ttl = traffic->later_keep > 0 ? traffic->later_keep : status->shallow_ttl;
    return policy->learnt.price.saturated ? SATURATED_HIGH : UNSATURATED;
}

struct policy_status policy_status(const struct policy *policy)
{
    struct policy_status status = {.size_goal = (uint64_t)lesser(size_goal_of(policy), 0x1p63)};
    enum saturation saturation = policy->settings.kind == POLICY_PRICED
                                     ? describe_prices(policy, &status)
                                     : describe_timers(policy, &status);
    attainment_status(&policy->attainment, &policy->settings, saturation, &status);
    return status;
}

size_t policy_memory(const struct policy *policy)
{
    return sizeof *policy + policy->estimate_bytes;
}

size_t policy_local_memory(const struct policy *policy)
{
    return sizeof(struct policy_local) + (policy->utility ? sizeof *policy->utility : 0);
}
