#include "sim/sizing.h"

#include <math.h>
#include <stdlib.h>

#include "sim/baselines/che.h"
#include "sim/progress.h"

/* The search ends when the ratios on both sides of the target are this close. */
static const double ratio_tolerance = 5e-4;

struct trial {
    double knob;
    double ratio;
};

struct range {
    double low;
    double high;
    double precision; /* the search also ends when the knobs differ by this share */
};

/* For the least knob at which a setup reaches `goal`. */
struct search {
    struct sizer *sizer;
    struct trace *trace;
    enum sizing knob;
    struct target goal;
};

static struct range range_for(enum sizing knob, const struct trace_summary *summary)
{
    double longest = summary->duration + 1, largest = fmax((double)summary->largest_size, 1);
    if (knob == SIZING_CAPACITY)
        return (struct range){1, fmin(fmax(summary->bytes, 1), 0x1p62), 1e-3};
    if (knob == SIZING_TIMER)
        return (struct range){longest * 1e-15, longest, 1e-3};
    return (struct range){longest * 1e-15, 2 * longest * largest, 1e-8};
}

static void set_knob(const struct search *search, struct setup *setup, double knob)
{
    if (search->knob == SIZING_CAPACITY)
        setup->memory = (uint64_t)knob;
    else if (search->knob == SIZING_TIMER)
        setup->timer = knob;
    else
        setup->price = knob;
}

static struct trial try_knob(const struct search *search, struct setup setup, double knob)
{
    struct sizer *sizer = search->sizer;
    progress_show("sizing %s for %.4g%%: trial %zu",
                  setup.algorithm ? setup.algorithm->name : "the cache", 100 * search->goal.ratio,
                  sizer->count + 1);
    set_knob(search, &setup, knob);
    struct figures figures = replay_figures(search->trace, &setup);
    struct trial trial = {knob, hit_counts_ratio(&figures.counts, search->goal.by_bytes)};
    *ARRAY_AT(&sizer->trials, struct trial, sizer->count++) = trial;
    return trial;
}

/* Narrows the two ends to the smallest knob known to meet `target`, and the next below it. */
static void bracket(const struct sizer *sizer, double target, struct trial *low, struct trial *high)
{
    const struct trial *trials = sizer->trials.items;
    for (size_t i = 0; i < sizer->count; i++)
        if (trials[i].ratio >= target && trials[i].knob < high->knob)
            *high = trials[i];
    for (size_t i = 0; i < sizer->count; i++)
        if (trials[i].knob < high->knob && trials[i].knob > low->knob)
            *low = trials[i];
}

/* Interpolates on a logarithmic scale, aiming just past the target so as to pull in the end that
 * lies further off. */
static double share_to_try(struct trial low, struct trial high, double target)
{
    bool high_is_further = high.ratio - target > target - low.ratio;
    double aim = target + (high_is_further ? 0.3 : -0.3) * ratio_tolerance;
    return fmin(fmax((aim - low.ratio) / (high.ratio - low.ratio), 0.01), 0.99);
}

static bool run_search(const struct search *search, struct setup *setup)
{
    struct sizer *sizer = search->sizer;
    struct range range = range_for(search->knob, trace_summary(search->trace));
    bool whole = search->knob == SIZING_CAPACITY;
    if (sizer->count == 0) {
        try_knob(search, *setup, range.low);
        try_knob(search, *setup, range.high);
    }
    double target = search->goal.ratio;
    struct trial low = *ARRAY_AT(&sizer->trials, struct trial, 0);
    struct trial high = *ARRAY_AT(&sizer->trials, struct trial, 1);
    bracket(sizer, target, &low, &high);

    bool halve = false;
    while (high.ratio >= target && high.ratio - low.ratio > ratio_tolerance &&
           high.knob > low.knob * (1 + range.precision) && !(whole && high.knob - low.knob <= 1)) {
        double spread = high.ratio - low.ratio;
        double knob =
            low.knob * pow(high.knob / low.knob, halve ? 0.5 : share_to_try(low, high, target));
        if (whole)
            knob = fmin(fmax(round(knob), low.knob + 1), high.knob - 1);
        struct trial trial = try_knob(search, *setup, knob);
        *(trial.ratio >= target ? &high : &low) = trial;
        halve = !halve && high.ratio - low.ratio > 0.9 * spread;
    }
    set_knob(search, setup, high.knob);
    return high.ratio >= target;
}

static void apply_che(struct trace *trace, struct setup *setup)
{
    struct target target = setup->target;
    struct che_estimate estimate =
        target.ratio > 0 ? che_provision(trace, target.by_bytes ? CHE_BHR : CHE_OHR, target.ratio)
                         : che_provision(trace, CHE_SIZE, (double)setup->memory);
    setup->timer = estimate.timer;
    if (setup->algorithm->create && setup->memory == 0)
        setup->memory = (uint64_t)fmax(round(estimate.size), 1);
}

bool sizing_looks_ahead(const struct setup *setup)
{
    switch (setup->algorithm ? setup->algorithm->sizing : SIZING_STEERED) {
    case SIZING_STEERED:
        return false;
    case SIZING_TIMER:
        return setup->target.ratio > 0;
    case SIZING_CAPACITY:
        return setup->target.ratio > 0 && setup->memory == 0;
    case SIZING_PRICE:
    case SIZING_CHE:
        break;
    }
    return true;
}

bool sizing_apply(struct sizer *sizer, struct trace *trace, struct setup *setup)
{
    setup->price = INFINITY;
    if (!sizing_looks_ahead(setup))
        return true;
    struct search search = {sizer, trace, setup->algorithm->sizing, setup->target};
    if (search.knob != SIZING_CHE)
        return setup->target.ratio == 0 || run_search(&search, setup);
    apply_che(trace, setup);
    return true;
}

bool sizing_least_memory(struct trace *trace, struct setup *setup, struct target goal)
{
    struct sizer sizer = {0};
    setup->price = INFINITY;
    bool met = run_search(&(struct search){&sizer, trace, SIZING_CAPACITY, goal}, setup);
    free(sizer.trials.items);
    return met;
}
