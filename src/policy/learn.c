/* The costly part of learning: every so many requests, draw conclusions from the sampler. */
#include <stdlib.h>

#include "policy/policy.h"
#include "policy/state.h"

/* Refits are this share of the requests so far apart, within bounds. */
static const double SPACING = 1.0 / 16;
static const double CLOSEST = 16;
static const double FARTHEST = 16384;

/* The samples may take this share of the type's size, and always this many bytes. */
static const double SAMPLE_SHARE = 1.0 / 64;
static const double SAMPLE_BYTES = 24 * 1024;

double refit_urgency(const struct policy *policy)
{
    return policy->sampler.unswept / clamp(SPACING * policy->sampler.age, CLOSEST, FARTHEST);
}

/* False without memory for the utility table. */
static bool estimate(struct policy *policy, struct estimates *estimates)
{
    enum measure measure = target_measure(&policy->settings);
    sampler_timer_curve(&policy->sampler, measure, &estimates->by_timer);
    if (!policy_has(policy->settings.kind, TRAIT_UTILITY))
        return true;
    if (!policy->utility)
        policy->utility = malloc(sizeof *policy->utility);
    if (policy->utility)
        utility_table_make(policy->utility, &estimates->by_price, &policy->sampler, measure,
                           &policy->learnt.traffic);
    return policy->utility != NULL;
}

void policy_learn(struct policy *policy)
{
    if (refit_urgency(policy) < 1 && !policy->refit_wanted)
        return;
    double budget = greater(SAMPLE_SHARE * (double)policy->reading.pressure.size, SAMPLE_BYTES);
    sampler_sweep(&policy->sampler, policy->latest, budget);

    enum policy_kind kind = policy->settings.kind;
    struct observations seen = observations_of(policy);
    struct estimates estimates;
    if (estimate(policy, &estimates))
        ops_of(kind)->refit(state_of(policy, kind), &seen, &estimates);
    policy->refits++;
    policy->refit_wanted = false;
    policy->estimate_bytes =
        sampler_memory(&policy->sampler) + (policy->utility ? sizeof *policy->utility : 0);
}
