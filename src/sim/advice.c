#include "sim/advice.h"

#include <math.h>

enum {
    TARGETS_TRIED = 6
};

static const char *const column_names[ADVICE_COLUMNS] = {"f-ttl", "d-ttl", "staged", "priced",
                                                         "lru"};

/* The last tenth of the hits that can be had takes most of the memory. */
static const double thrifty_share = 0.9;

/* For size classes, half-empty pages and fetches in flight. */
static const double spare_share = 0.25;
static const double least_memory = 16 << 20;

double advice_footprint(const struct figures *figures)
{
    return figures->mean_size + figures->mean_metadata;
}

double advice_limit(const struct figures *figures)
{
    return (figures->peak_size + figures->peak_metadata) * (1 + spare_share);
}

uint64_t advice_memory(double limits)
{
    /* Up to a quarter of a power of two, which format_size() writes exactly. */
    double bytes = fmax(limits, least_memory);
    double step = exp2(floor(log2(bytes)) - 2);
    return (uint64_t)(ceil(bytes / step) * step);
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

static struct choice choose(const struct advice *advice, struct target wanted, uint64_t memory)
{
    const struct advice_table *table = &advice->tables[wanted.by_bytes];
    double ceiling = wanted.ratio;
    if (ceiling == 0)
        ceiling = memory > 0 ? 1 : thrifty_share * hit_counts_ratio(&advice->highest.counts, false);
    for (size_t i = table->targets.count; i-- > 0;) {
        if (table->targets.ratios[i] > ceiling + 1e-9)
            continue;
        struct choice choice = advice_cheapest(table, i);
        if (choice.sweep && (memory == 0 || advice_limit(figures_of(choice)) <= (double)memory))
            return choice;
        /* A lower target would give up hits that the operator has asked for. */
        if (wanted.ratio > 0)
            break;
    }
    return (struct choice){0};
}

struct advice *advice_new(struct trace *trace, const struct setup *setup, uint64_t memory)
{
    struct advice *advice = allocate(1, sizeof *advice);
    advice->summary = *trace_summary(trace);
    advice->highest = sweep_highest(trace, setup);
    struct target wanted = target_of(&setup->types[0].policy);
    for (int by_bytes = 0; by_bytes < 2; by_bytes++) {
        struct advice_table *table = &advice->tables[by_bytes];
        table->targets = targets_below(&advice->highest.counts, by_bytes, TARGETS_TRIED);
        if (wanted.ratio > 0 && wanted.by_bytes == by_bytes)
            targets_add(&table->targets, wanted.ratio);
        table->sweeps = &advice->sweeps[by_bytes * ADVICE_COLUMNS];
        for (size_t i = 0; i < ADVICE_COLUMNS; i++) {
            table->sweeps[i].algorithm = algorithm_named(view_of(column_names[i]));
            table->sweeps[i].targets = &table->targets;
        }
    }
    sweep_run(trace, setup, advice->sweeps, 2 * (size_t)ADVICE_COLUMNS);
    advice->choice = choose(advice, wanted, memory);
    return advice;
}
