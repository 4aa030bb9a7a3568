/* A policy's life, and its status. */
#include "policy/policy.h"

#include <stdlib.h>

#include "policy/state.h"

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
           a->target_size == b->target_size &&
           a->target_normalized_size == b->target_normalized_size;
}

/* Groups by history and groups by gap do not mix. */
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
    if (policy_has(settings->kind, TRAIT_UTILITY) !=
        policy_has(policy->settings.kind, TRAIT_UTILITY))
        forget_groups(policy);
    policy->attainment = (struct attainment){0};
    policy->refit_wanted = policy->utility != NULL;
    learnt->deferred = 0;
    learnt->totals = (struct totals){.requests = 1, .seconds = learnt->traffic.gap};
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
