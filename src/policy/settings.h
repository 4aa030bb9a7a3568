/* What an operator asks of a type's residency policy. Plain data. */
#ifndef TTLPROXY_POLICY_SETTINGS_H
#define TTLPROXY_POLICY_SETTINGS_H

#include <stdbool.h>
#include <stdint.h>

enum policy_kind {
#define POLICY(kind, name, ops, state, traits) POLICY_##kind,
#include "policy/policies.def"
#undef POLICY
};

/* What code outside a policy may ask about it. */
enum policy_trait {
    TRAIT_STEERED = 1 << 0,       /* it takes targets */
    TRAIT_TTL = 1 << 1,           /* it takes `ttl`, for when no target steers it */
    TRAIT_STAGES = 1 << 2,        /* it takes `stages` */
    TRAIT_SHALLOW_TIMER = 1 << 3, /* first requests get a share of its timer */
    TRAIT_UTILITY = 1 << 4        /* it sets timers by the utility table */
};

/* How the timer's step is chosen. Only the simulator offers the paper's two. */
enum policy_step {
    STEP_AUTOMATIC,
    STEP_CONSTANT,
    STEP_DECAYING
};

/* What spare memory buys. */
enum preference {
    PREFER_BOTH,
    PREFER_REQUESTS,
    PREFER_BYTES
};

/* How a ratio counts. */
enum measure {
    BY_OBJECTS,
    BY_BYTES,
    MEASURES
};

/* A target, floor or bound of 0 is none. Times are in seconds. */
struct policy_settings {
    enum policy_kind kind;
    enum preference prefer; /* the cache's */
    double target_ohr;
    double target_bhr;
    double min_ohr;
    double min_bhr;
    uint64_t max_size;
    uint64_t target_size;
    double target_normalized_size;
    double min_ttl;
    double max_ttl;
    double ttl;      /* fixed: the timer. staged: the first stage's, when no target steers it */
    unsigned stages; /* staged */
    enum policy_step step;
    double step_size;      /* the paper's step for the timer, unless `step` is automatic */
    double size_step_size; /* and for the shallow share; 0 keeps that one automatic */
};

/* By kind, then NULL: the names in ttlproxy.conf and in saved state, such as "f-ttl". */
extern const char *const policy_kind_names[];

bool policy_has(enum policy_kind kind, enum policy_trait trait);

/* The ratio that its timers are steered to, as a target or a floor; at most one is set. */
static inline double target_ratio(const struct policy_settings *settings)
{
    return settings->target_ohr + settings->target_bhr + settings->min_ohr + settings->min_bhr;
}

static inline enum measure target_measure(const struct policy_settings *settings)
{
    return settings->target_bhr > 0 || settings->min_bhr > 0 ? BY_BYTES : BY_OBJECTS;
}

static inline bool has_floor(const struct policy_settings *settings)
{
    return settings->min_ohr > 0 || settings->min_bhr > 0;
}

static inline bool has_size_target(const struct policy_settings *settings)
{
    return settings->target_size > 0 || settings->target_normalized_size > 0;
}

static inline bool is_steered(const struct policy_settings *settings)
{
    return (target_ratio(settings) > 0 || has_size_target(settings)) &&
           policy_has(settings->kind, TRAIT_STEERED);
}

static inline bool sets_timers_by_utility(const struct policy_settings *settings)
{
    return is_steered(settings) && policy_has(settings->kind, TRAIT_UTILITY);
}

/* Whether `ttl` is its timer, unless it is steered. */
static inline bool has_set_timer(const struct policy_settings *settings)
{
    return policy_has(settings->kind, TRAIT_TTL) &&
           (settings->ttl > 0 || !policy_has(settings->kind, TRAIT_STEERED));
}

#endif
