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

/* Eviction gets a utility table after this many requests, once this share of the room is in use. */
static const double FEWEST_FOR_EVICTION = 128;
static const double NEARLY_FULL = 0.5;

/* More memory is asked for so as to pass the target by this much, and at most so many times what is
 * held on the word of a corrected curve. */
static const double RATIO_MARGIN = 0.01;
static const double MOST_GROWTH = 16;

static bool needs_utility(const struct policy *policy)
{
    const struct policy_pressure *pressure = &policy->reading.pressure;
    uint64_t cap = policy->settings.max_size;
    bool nearly_full =
        (pressure->memory_limit > 0 &&
         (double)pressure->memory_used > NEARLY_FULL * (double)pressure->memory_limit) ||
        (cap > 0 && (double)pressure->held > NEARLY_FULL * (double)cap);
    return sets_timers_by_utility(&policy->settings) || policy->utility ||
           (nearly_full && policy->learnt.traffic.requests >= FEWEST_FOR_EVICTION);
}

double refit_urgency(const struct policy *policy)
{
    return policy->sampler.unswept / clamp(SPACING * policy->sampler.age, CLOSEST, FARTHEST);
}

/* False without memory for the utility table. */
static bool estimate(struct policy *policy, struct estimates *estimates)
{
    enum measure measure = target_measure(&policy->settings);
    sampler_timer_curve(&policy->sampler, measure, &estimates->by_timer);
    if (!needs_utility(policy))
        return true;
    if (!policy->utility)
        policy->utility = malloc(sizeof *policy->utility);
    if (policy->utility)
        utility_table_make(policy->utility, &estimates->by_price, &policy->sampler, measure,
                           &policy->learnt.traffic, policy->settings.max_ttl);
    return policy->utility != NULL;
}

static double memory_reaching(const struct observations *seen, const struct price_curve *by_price,
                              double ratio)
{
    double freshness = traffic_freshness(seen->traffic, target_measure(seen->settings));
    double price = price_curve_reaching(by_price->ratio, quotient(ratio, freshness));
    return quotient(price_curve_at(by_price->byte_seconds, price) +
                        price_curve_at(by_price->object_seconds, price) * seen->traffic->overhead,
                    seen->traffic->gap);
}

/* Short of memory, any policy keeps what is worth most, as a price would. Where that curve is too
 * hopeful about the present memory, it is taken to be as hopeful about the target. */
static double memory_for_target(const struct observations *seen, const struct price_curve *by_price)
{
    const struct attainment *attainment = seen->attainment;
    double present = memory_reaching(seen, by_price, quotient(attainment->hit, attainment->asked));
    double wanted = memory_reaching(seen, by_price, target_ratio(seen->settings) + RATIO_MARGIN);
    return greater(wanted, memory_held(seen) * lesser(quotient(wanted, present), MOST_GROWTH));
}

void policy_learn(struct policy *policy)
{
    if (refit_urgency(policy) < 1 && !policy->refit_wanted)
        return;
    double budget = greater(SAMPLE_SHARE * (double)policy->reading.pressure.held, SAMPLE_BYTES);
    sampler_sweep(&policy->sampler, policy->latest, budget);

    enum policy_kind kind = policy->settings.kind;
    struct observations seen = observations_of(policy);
    struct estimates estimates;
    if (estimate(policy, &estimates) &&
        (sets_timers_by_utility(&policy->settings) || !policy_has(kind, TRAIT_UTILITY)))
        ops_of(kind)->refit(state_of(policy, kind), &seen, &estimates);
    if (policy->utility && target_ratio(seen.settings) > 0)
        policy->memory_needed = memory_for_target(&seen, &estimates.by_price);
    policy->refits++;
    policy->refit_wanted = false;
    policy->estimate_bytes =
        sampler_memory(&policy->sampler) + (policy->utility ? sizeof *policy->utility : 0);
}
