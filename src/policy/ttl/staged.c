/* Staged timers, R_k (Berger, Henningsen, Ciucu and Schmitt): a hit moves an object up a stage and
 * an expiry moves it down, and each stage's timer is ten times the last. Stages count from 1. */
#include <math.h>

#include "policy/ttl/ttl.h"

enum {
    STAGES_MAX = 15
};

static double stage_timer(const struct policy_settings *settings, double first, unsigned stage)
{
    static const double factors[STAGES_MAX] = {1e0, 1e1, 1e2,  1e3,  1e4,  1e5,  1e6, 1e7,
                                               1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14};
    return lesser(first * factors[stage - 1], settings->max_ttl);
}

static unsigned stages_count(const struct policy_settings *settings)
{
    return (unsigned)clamp(settings->stages, 1, STAGES_MAX);
}

/* Seconds from entering `stage` until an idle object leaves, when stage 1's timer is `first`. */
static double stages_lifetime(const struct policy_settings *settings, double first, unsigned stage)
{
    double lifetime = 0;
    for (; stage > 0; stage--)
        lifetime += stage_timer(settings, first, stage);
    return lifetime;
}

/* Where a hit puts an object that entered `stage` `idle` seconds ago. */
static unsigned stages_after_hit(const struct policy_settings *settings, double first,
                                 unsigned stage, double idle)
{
    unsigned top = stages_count(settings);
    for (stage = (unsigned)clamp(stage, 1, top); stage > 1; stage--) {
        idle -= stage_timer(settings, first, stage);
        if (idle <= 0)
            break;
    }
    return stage < top ? stage + 1 : top;
}

static void decide(const struct worker_view *worker, const void *own,
                   const struct policy_event *event, const struct access *access,
                   struct residence *residence)
{
    (void)event;
    double timer = ttl_timer(worker, own);
    unsigned stage = 1;
    if (access->on_timer)
        stage = stages_after_hit(&worker->settings, timer, residence->rank + 1U, access->idle);
    residence->keep = (float)stages_lifetime(&worker->settings, timer, stage);
    residence->ghost = 0;
    residence->rank = stage - 1;
}

/* Stages act much like two timers. An object climbs to the top if its gaps are shorter than the
 * middle stage's timer, and otherwise stays at the bottom. */
static void predict(const struct observations *seen, enum measure measure, struct cost *costs,
                    size_t count)
{
    struct policy_settings unbounded = {.max_ttl = INFINITY};
    double octaves = log2(stages_lifetime(&unbounded, 1, stages_count(seen->settings)));
    struct filter filter = {.shallow = octaves, .promotion = (int)lround(octaves / 2)};
    struct filter_outcome outcome;
    filter_predict(seen->sampler, &filter, &outcome, 1);
    ttl_costs(seen, &outcome, measure, costs, count);
}

const struct policy_ops staged_ops = {TTL_SHARED_OPS, .decide = decide, .refit = ttl_refit,
                                      .predict = predict};
