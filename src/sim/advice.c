#include "sim/advice.h"

#include <math.h>

enum {
    TARGETS_TRIED = 6
};

static const char *const column_names[ADVICE_COLUMNS] = {"f-ttl", "d-ttl", "staged", "priced",
                                                         "lru"};

/* The last tenth of the hits that can be had takes most of the memory. */
static const double thrifty_share = 0.9;

/* A floor is a multiple of this, and a point or more under what is reachable. */
static const double floor_step = 0.05;
static const double floor_margin = 0.01;

double advice_footprint(const struct figures *figures)
{
    return figures->mean_size + figures->mean_metadata;
}

static const struct figures *figures_of(struct choice choice)
{
    return &choice.sweep->points[choice.target].figures;
}

struct choice advice_cheapest(const struct advice_table *table, size_t target)
{
    struct choice best = {0};
    for (size_t i = 0; i < ADVICE_POLICIES; i++) {
        struct choice choice = {&table->sweeps[i], target};
        if (choice.sweep->points[target].met &&
            (!best.sweep ||
             advice_footprint(figures_of(choice)) < advice_footprint(figures_of(best))))
            best = choice;
    }
    return best;
}

static struct choice choose(const struct advice *advice, double least, double most)
{
    const struct advice_table *table = &advice->tables[advice->wanted.by_bytes];
    for (size_t i = table->targets.count; i-- > 0;) {
        struct choice choice = advice_cheapest(table, i);
        double ratio = table->targets.ratios[i];
        if (choice.sweep && ratio > least - 1e-9 && ratio < most + 1e-9)
            return choice;
    }
    return (struct choice){0};
}

void advice_lower(struct advice *advice)
{
    /* Less than the operator has asked for is never chosen. */
    struct choice last = advice->choice;
    advice->choice =
        choose(advice, advice->wanted.ratio, last.sweep->targets->ratios[last.target] - 1e-8);
}

static double highest_to_choose(const struct advice *advice, double reachable)
{
    if (advice->wanted.ratio > 0)
        return advice->wanted.ratio;
    if (isnan(reachable))
        return thrifty_share * hit_counts_ratio(&advice->highest.counts, false);
    double step = reachable > 2 * floor_step ? floor_step : floor_margin;
    return floor((reachable - floor_margin) / step) * step;
}

struct advice *advice_new(struct trace *trace, const struct setup *setup, double reachable)
{
    struct advice *advice = allocate(1, sizeof *advice);
    advice->summary = *trace_summary(trace);
    advice->highest = sweep_highest(trace, setup);
    advice->wanted = target_of(&setup->types[0].policy);
    double most = highest_to_choose(advice, reachable);
    bool tries_most = most > 0 && (advice->wanted.ratio > 0 || !isnan(reachable));
    for (int by_bytes = 0; by_bytes < 2; by_bytes++) {
        struct advice_table *table = &advice->tables[by_bytes];
        table->targets = targets_below(&advice->highest.counts, by_bytes, TARGETS_TRIED);
        if (tries_most && advice->wanted.by_bytes == by_bytes)
            targets_add(&table->targets, most);
        table->sweeps = &advice->sweeps[by_bytes * ADVICE_COLUMNS];
        for (size_t i = 0; i < ADVICE_COLUMNS; i++) {
            table->sweeps[i].algorithm = algorithm_named(view_of(column_names[i]));
            table->sweeps[i].targets = &table->targets;
        }
    }
    sweep_run(trace, setup, advice->sweeps, 2 * (size_t)ADVICE_COLUMNS);
    advice->choice = choose(advice, advice->wanted.ratio, most);
    return advice;
}
