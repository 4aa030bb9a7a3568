#include "sim/plan.h"

#include <math.h>
#include <stdlib.h>

#include "sim/memory.h"
#include "sim/output.h"
#include "sim/progress.h"

enum {
    LEAST_MEMORY = 16 << 20,
    PARTIAL_PAGES = 512 << 10, /* a page or so of each size class */
    OBJECT_PART = 4,           /* of `memory`: the default of max_object_size */
    ROOM_TRIALS = 6
};

/* Of `memory`: headroom, free slots, rounding and fetches in flight. */
static const double unusable_share = 1.0 / 16;
static const double room_tolerance = 0.01;

/* The first memory to try is this much beyond the peak that is reserved. */
static const double spare_share = 0.25;
static const double memory_growth = 1.2;

/* A floor must hold by this much, since the daemon's traffic is not the log's to the request. */
static const double floor_margin = 0.005;

struct planner {
    struct plan *plan;
    struct trace *trace;
    const struct setup *setup;
    bool memory_is_given;
};

static double memory_for(const struct figures *figures)
{
    return (figures->peak_size + figures->peak_metadata) * (1 + spare_share);
}

/* Up to a quarter of a power of two, which format_size() writes exactly. */
static uint64_t round_memory(double bytes)
{
    bytes = fmin(fmax(bytes, LEAST_MEMORY), 0x1p62);
    double step = exp2(floor(log2(bytes)) - 2);
    return (uint64_t)(ceil(bytes / step) * step);
}

/* A replay's memory bounds bodies alone. What else it held, which depends on what fitted, is taken
 * from their room until both fit. */
static void replay_as_daemon(struct trace *trace, struct setup setup, uint64_t memory,
                             struct plan_replay *result)
{
    double usable = (double)memory * (1 - unusable_share) - PARTIAL_PAGES, room = usable;
    setup.max_object_size = memory / OBJECT_PART;
    for (int trial = 0; trial < ROOM_TRIALS; trial++) {
        progress_show("replaying the advice in %s", format_size((double)memory).text);
        result->room = setup.memory = (uint64_t)fmax(room, 1);
        outcome_free(&result->outcome);
        replay(trace, &setup, &result->outcome);
        const struct figures *figures = &result->outcome.figures;
        double held = figures->peak_size + figures->peak_metadata;
        if (held <= usable * (1 + room_tolerance))
            break;
        room = figures->peak_size * usable / held;
    }
    progress_clear();
}

/* Each type runs with what the plan has for it now, or else with no floor. */
static void replay_plan(const struct planner *planner, bool with_floors)
{
    struct plan *plan = planner->plan;
    struct type_config *types = allocate(plan->type_count, sizeof *types);
    for (size_t i = 0; i < plan->type_count; i++) {
        const struct type_plan *type = &plan->types[i];
        bool has_target = with_floors && type->target.ratio > 0;
        types[i] = planner->setup->types[i];
        types[i].policy.kind =
            has_target ? type->advice->choice.sweep->algorithm->kind : POLICY_F_TTL;
        target_apply(has_target ? type->target : (struct target){0}, &types[i].policy);
    }
    struct setup setup = *planner->setup;
    setup.types = types;
    replay_as_daemon(planner->trace, setup, plan->memory,
                     with_floors ? &plan->expected : &plan->without_floors);
    free(types);
}

/* An exact target would leave a given memory idle. */
static void take_choice(const struct planner *planner, struct type_plan *type)
{
    struct choice choice = type->advice->choice;
    struct target wanted = type->advice->wanted;
    type->target = (struct target){0};
    if (!choice.sweep)
        return;
    type->target =
        (struct target){choice.sweep->targets->ratios[choice.target], wanted.by_bytes,
                        wanted.ratio == 0 || wanted.is_floor || planner->memory_is_given};
    type->cost = choice.sweep->points[choice.target];
}

/* Calls `visit` with each type's own requests, if there are any to measure. */
static void for_each_type(const struct planner *planner,
                          void (*visit)(const struct planner *, size_t, struct trace *,
                                        struct setup))
{
    for (size_t i = 0; i < planner->plan->type_count; i++) {
        struct trace *part = planner->plan->type_count > 1 ? trace_select(planner->trace, i) : NULL;
        struct trace *trace = part ? part : planner->trace;
        struct setup setup = *planner->setup;
        setup.types += i;
        setup.type_count = 1;
        if (trace_summary(trace)->requests > setup.warmup)
            visit(planner, i, trace, setup);
        trace_close(part);
    }
}

static void advise_type(const struct planner *planner, size_t index, struct trace *trace,
                        struct setup setup)
{
    struct plan *plan = planner->plan;
    double reachable = NAN;
    if (planner->memory_is_given)
        reachable = hit_counts_ratio(&plan->without_floors.outcome.types[index].counts, false);
    plan->types[index].advice = advice_new(trace, &setup, reachable);
    take_choice(planner, &plan->types[index]);
}

/* The tables were made without a limit, which a peak may pass. */
static void bound_cost(const struct planner *planner, size_t index, struct trace *trace,
                       struct setup setup)
{
    struct type_plan *type = &planner->plan->types[index];
    setup.memory = planner->plan->expected.room;
    if (type->target.ratio > 0 && type->cost.figures.peak_size > (double)setup.memory)
        type->cost =
            sweep_measure(trace, setup, type->advice->choice.sweep, type->advice->choice.target);
}

static bool falls_short(const struct plan *plan, size_t index)
{
    const struct type_plan *type = &plan->types[index];
    struct target target = type->target;
    if (target.ratio == 0)
        return false;
    double reached = hit_counts_ratio(&plan->expected.outcome.types[index].counts, target.by_bytes);
    if (!target.is_floor)
        return !sweep_meets(reached, target.ratio);
    double highest = hit_counts_ratio(&type->advice->highest.counts, target.by_bytes);
    return reached < target.ratio + fmin(floor_margin, fmax(highest - target.ratio, 0) / 2);
}

static bool any_falls_short(const struct plan *plan)
{
    for (size_t i = 0; i < plan->type_count; i++)
        if (falls_short(plan, i))
            return true;
    return false;
}

static bool is_our_floor(const struct type_plan *type)
{
    return type->target.ratio > 0 && type->advice->wanted.ratio == 0;
}

static void lower(const struct planner *planner, struct type_plan *type)
{
    advice_lower(type->advice);
    take_choice(planner, type);
}

/* Floors that nobody asked for give way before one that the operator did. */
static void lower_floors(const struct planner *planner)
{
    struct plan *plan = planner->plan;
    bool wanted_is_short = false, any_ours = false;
    for (size_t i = 0; i < plan->type_count; i++) {
        wanted_is_short |= falls_short(plan, i) && !is_our_floor(&plan->types[i]);
        any_ours |= is_our_floor(&plan->types[i]);
    }
    for (size_t i = 0; i < plan->type_count; i++)
        if (wanted_is_short && any_ours ? is_our_floor(&plan->types[i]) : falls_short(plan, i))
            lower(planner, &plan->types[i]);
}

static uint64_t memory_for_choices(const struct plan *plan)
{
    double sum = 0;
    for (size_t i = 0; i < plan->type_count; i++) {
        const struct type_plan *type = &plan->types[i];
        if (type->advice)
            sum +=
                memory_for(type->target.ratio > 0 ? &type->cost.figures : &type->advice->highest);
    }
    return round_memory(sum);
}

static uint64_t memory_for_everything(const struct planner *planner)
{
    double sum = 0;
    for (size_t i = 0; i < planner->plan->type_count; i++)
        if (planner->plan->types[i].advice)
            sum += memory_for(&planner->plan->types[i].advice->highest);
    return round_memory(
        fmax(sum, OBJECT_PART * (double)trace_summary(planner->trace)->largest_size));
}

static void fit_floors(const struct planner *planner)
{
    while (any_falls_short(planner->plan)) {
        lower_floors(planner);
        replay_plan(planner, true);
    }
}

/* NaN unless every type has a floor: an exact target or none would just be given less. */
static double mean_reservations(const struct plan *plan)
{
    double sum = 0;
    for (size_t i = 0; i < plan->type_count; i++) {
        const struct type_plan *type = &plan->types[i];
        if (type->advice)
            sum += type->target.is_floor ? advice_footprint(&type->cost.figures) : NAN;
    }
    return sum;
}

static bool has_more_outage(const struct plan *plan, const double *allowed)
{
    for (size_t i = 0; i < plan->type_count; i++)
        if (plan->types[i].advice && plan->expected.outcome.types[i].outage > allowed[i])
            return true;
    return false;
}

/* Reservations may peak far above what the floors need. This bisects down to the least memory in
 * which they still hold, and hold in as many windows, give or take one. */
static void trim_memory(const struct planner *planner)
{
    struct plan *plan = planner->plan;
    double mean = mean_reservations(plan);
    if (isnan(mean))
        return;
    double *allowed = allocate(plan->type_count, sizeof *allowed);
    for (size_t i = 0; i < plan->type_count; i++)
        allowed[i] = plan->expected.outcome.types[i].outage + 1.5 / OUTAGE_WINDOWS;
    uint64_t least = round_memory(mean), enough = plan->memory;
    while (least < enough) {
        uint64_t middle = round_memory(sqrt((double)least * (double)enough));
        plan->memory = middle < enough ? middle : least;
        replay_plan(planner, true);
        if (any_falls_short(plan) || has_more_outage(plan, allowed))
            least = round_memory((double)plan->memory + 1);
        else
            enough = plan->memory;
    }
    free(allowed);
    if (plan->memory != enough) {
        plan->memory = enough;
        replay_plan(planner, true);
    }
}

static void plan_for_memory(const struct planner *planner)
{
    replay_plan(planner, false);
    for_each_type(planner, advise_type);
    replay_plan(planner, true);
    fit_floors(planner);
}

static void plan_with_any_memory(const struct planner *planner)
{
    struct plan *plan = planner->plan;
    for_each_type(planner, advise_type);
    plan->memory = memory_for_choices(plan);
    replay_plan(planner, true);
    while (any_falls_short(plan) && plan->memory < memory_for_everything(planner)) {
        plan->memory = round_memory((double)plan->memory * memory_growth);
        replay_plan(planner, true);
    }
    fit_floors(planner);
    trim_memory(planner);
    replay_plan(planner, false);
}

struct plan *plan_new(struct trace *trace, const struct setup *setup, uint64_t memory)
{
    struct plan *plan = allocate(1, sizeof *plan);
    plan->memory = memory;
    plan->type_count = setup->type_count;
    plan->types = allocate(plan->type_count, sizeof *plan->types);
    struct planner planner = {plan, trace, setup, memory > 0};
    (memory > 0 ? plan_for_memory : plan_with_any_memory)(&planner);
    for_each_type(&planner, bound_cost);
    return plan;
}

void plan_free(struct plan *plan)
{
    for (size_t i = 0; i < plan->type_count; i++)
        free(plan->types[i].advice);
    outcome_free(&plan->expected.outcome);
    outcome_free(&plan->without_floors.outcome);
    free(plan->types);
    free(plan);
}

static double missed(const struct plan_replay *result, bool by_bytes)
{
    const struct hit_counts *counts = &result->outcome.figures.counts;
    return by_bytes ? counts->bytes_requested - counts->bytes_hit
                    : (double)(counts->requests - counts->hits);
}

double plan_origin_load(const struct plan *plan, bool by_bytes)
{
    return ratio_of(missed(&plan->expected, by_bytes), missed(&plan->without_floors, by_bytes));
}
