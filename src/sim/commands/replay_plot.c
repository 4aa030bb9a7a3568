/* A replay over time, in three plots. */
#include <math.h>
#include <stdlib.h>

#include "sim/commands/replay_report.h"
#include "sim/output.h"
#include "sim/plot.h"

enum {
    WINDOWS = 2 * OUTAGE_WINDOWS,
    TYPES_PLOTTED = 4, /* the first that have requests: more would not fit the legend */
    SERIES_MAX = 3 * TYPES_PLOTTED
};

enum quantity {
    WINDOW_RATIO,
    RATIO_SO_FAR,
    TARGET,
    TIMER,
    SHALLOW_TIMER,
    BODIES,
    RESERVED,
    METADATA
};

struct panel {
    struct plot_series series[SERIES_MAX];
    struct plot_point points[SERIES_MAX][WINDOWS];
    char names[SERIES_MAX][64];
    size_t count;
};

/* One type's part of the timeline. */
struct subject {
    const struct timeline *timeline;
    size_t type;
    const char *name; /* NULL where it is the only one */
    struct target target;
};

static double value_in(enum quantity quantity, const struct mark *from, const struct mark *to,
                       struct target target)
{
    switch (quantity) {
    case WINDOW_RATIO:
        return hit_counts_ratio_between(&from->counts, &to->counts, target.by_bytes);
    case RATIO_SO_FAR:
        return hit_counts_ratio(&to->counts, target.by_bytes);
    case TARGET:
        return target.ratio;
    case TIMER:
        return to->ttl;
    case SHALLOW_TIMER:
        return to->shallow_ttl;
    case BODIES:
        return ratio_of(to->byte_seconds - from->byte_seconds, to->time - from->time);
    case RESERVED:
        return ratio_of(to->reserved_byte_seconds - from->reserved_byte_seconds,
                        to->time - from->time);
    case METADATA:
        break;
    }
    return ratio_of(to->metadata_byte_seconds - from->metadata_byte_seconds, to->time - from->time);
}

static void add_series(struct panel *panel, const struct subject *subject, enum quantity quantity,
                       const char *label, enum plot_style style, unsigned colour)
{
    const struct timeline *timeline = subject->timeline;
    struct plot_point *points = panel->points[panel->count];
    size_t count = 0;
    for (int i = 0; i < WINDOWS; i++) {
        double end = (i + 1.0) / WINDOWS;
        double value = value_in(quantity, timeline_at(timeline, subject->type, (double)i / WINDOWS),
                                timeline_at(timeline, subject->type, end), subject->target);
        if (!isnan(value))
            points[count++] = (struct plot_point){
                timeline->start + end * (timeline->end - timeline->start), value};
    }
    char *name = panel->names[panel->count];
    snprintf(name, sizeof panel->names[0], "%.14s%s%s", subject->name ? subject->name : "",
             subject->name ? ": " : "", label);
    panel->series[panel->count++] = (struct plot_series){name, points, count, style, colour};
}

static void add_type(struct panel *ratios, struct panel *timers, const struct subject *subject,
                     enum policy_kind kind, unsigned colour)
{
    add_series(ratios, subject, WINDOW_RATIO, subject->target.by_bytes ? "BHR" : "OHR", PLOT_LINE,
               colour);
    if (!subject->name)
        add_series(ratios, subject, RATIO_SO_FAR, "since the start", PLOT_LINE, colour + 1);
    if (subject->target.ratio > 0)
        add_series(ratios, subject, TARGET, target_word(subject->target), PLOT_DASHES, colour);
    add_series(timers, subject, TIMER, "timer", PLOT_LINE, colour);
    if (policy_has(kind, TRAIT_SHALLOW_TIMER))
        add_series(timers, subject, SHALLOW_TIMER, "shallow timer", PLOT_DASHES, colour);
}

static struct plot plot_of(const struct panel *panel, const char *title, enum plot_unit unit)
{
    return (struct plot){
        title, {"time", PLOT_SECONDS, false}, {NULL, unit, false}, panel->series, panel->count};
}

bool replay_plot(const char *path, const struct setup *setup, const struct outcome *outcome)
{
    struct panel *ratios = allocate(3, sizeof *ratios), *sizes = ratios + 1, *timers = ratios + 2;
    unsigned plotted = 0;
    bool any_floor = false;
    for (size_t i = 0; i < setup->type_count && plotted < TYPES_PLOTTED; i++) {
        struct policy_settings policy = setup_policy(setup, i);
        struct subject subject = {&outcome->timeline, i,
                                  setup->type_count > 1 ? setup->types[i].name : NULL,
                                  target_of(&policy)};
        any_floor |= has_floor(&policy) && outcome->types[i].is_timed;
        if (outcome->types[i].counts.requests > 0)
            add_type(ratios, timers, &subject, policy.kind, plotted++);
    }
    struct subject whole = {.timeline = &outcome->timeline};
    add_series(sizes, &whole, BODIES, "bodies", PLOT_LINE, 0);
    add_series(sizes, &whole, METADATA, "metadata", PLOT_LINE, 1);
    if (any_floor)
        add_series(sizes, &whole, RESERVED, "reserved", PLOT_DASHES, 0);

    const struct plot plots[] = {plot_of(ratios, "Hit ratio", PLOT_RATIO),
                                 plot_of(sizes, "Size", PLOT_BYTES),
                                 plot_of(timers, "Timers", PLOT_SECONDS)};
    bool saved = plot_save(path, plots, outcome->types[0].is_timed ? 3 : 2);
    free(ratios);
    return saved;
}
