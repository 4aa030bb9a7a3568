#include "policy/state.h"

/* Folds are frequent at first, while each one still teaches a lot. */
static const double BATCH_SHARE = 1.0 / 16;
static const double LARGEST_BATCH = BATCH_ACCESSES * 0.75;

static const double LONGEST_IN_MEAN_TIMERS = 16;

/* For eviction's sake, a ghost lasts while the type fetches this many times the memory. */
static const double GHOST_TURNOVERS = 32;

#define POLICY(kind, name, ops, state, traits) extern const struct policy_ops ops;
#include "policy/policies.def"
#undef POLICY

static const struct {
    const struct policy_ops *ops;
    size_t state_offset;
} rows[] = {
#define POLICY(kind, name, ops, state, traits) {&(ops), offsetof(struct learnt, state)},
#include "policy/policies.def"
#undef POLICY
};

const struct policy_ops *ops_of(enum policy_kind kind)
{
    return rows[kind].ops;
}

void *state_of(const struct policy *policy, enum policy_kind kind)
{
    return (char *)&policy->learnt + rows[kind].state_offset;
}

struct observations observations_of(const struct policy *policy)
{
    return (struct observations){
        .settings = &policy->settings,
        .traffic = &policy->learnt.traffic,
        .totals = &policy->learnt.totals,
        .sampler = &policy->sampler,
        .attainment = &policy->attainment,
        .pressure = &policy->reading.pressure,
    };
}

/* Under exact targets nothing is evicted, unless memory is short. */
static double least_ghost(const struct policy *policy)
{
    const struct policy_settings *settings = &policy->settings;
    double memory = room_for(policy);
    if (memory == 0 || !(!is_steered(settings) || has_floor(settings) ||
                         attainment_is_short_of_memory(&policy->attainment)))
        return 0;
    return lesser(traffic_seconds_to_fetch(&policy->learnt.traffic, GHOST_TURNOVERS * memory),
                  settings->max_ttl);
}

void expect_unsteady(struct policy *policy)
{
    double until = policy->latest + LONGEST_IN_MEAN_TIMERS * policy->learnt.traffic.later_keep;
    if (policy->started)
        policy->unsteady_until = greater(policy->unsteady_until, until);
}

double room_for(const struct policy *policy)
{
    uint64_t memory = policy->reading.pressure.memory_limit, cap = policy->settings.max_size;
    return (double)(cap > 0 && (cap < memory || memory == 0) ? cap : memory);
}

void publish_parameters(const struct policy *policy, struct policy_local *local)
{
    struct observations seen = observations_of(policy);
    local->view.settings = policy->settings;
    local->view.mean_value = mean_value(seen.settings, seen.traffic);
    local->view.shortest_gap = (int)octave_of(seen.traffic->gap);
    local->view.keeps_all = !is_steered(seen.settings) && !has_set_timer(seen.settings);
    local->view.least_ghost =
        is_steered(seen.settings) || local->view.keeps_all ? least_ghost(policy) : 0;
    local->batch_size = clamp(BATCH_SHARE * seen.traffic->requests, 1, LARGEST_BATCH);
    local->ops = ops_of(policy->settings.kind);
    memset(&local->own, 0, sizeof local->own);
    local->ops->publish(state_of(policy, policy->settings.kind), &seen, &local->own);
}
