#include "sim/commands/replay_report.h"

#include <inttypes.h>
#include <math.h>

#include "sim/output.h"
#include "sim/policy_words.h"

/* One line of the account by type. */
struct type_row {
    const char *name;
    const struct hit_counts *counts;
    const struct type_outcome *own; /* NULL for a trace's label, which has no policy of its own */
    bool is_shown;
};

static const char *policy_name(const struct setup *setup)
{
    if (setup->algorithm)
        return setup->algorithm->name;
    for (size_t i = 1; i < setup->type_count; i++)
        if (setup->types[i].policy.kind != setup->types[0].policy.kind)
            return "by type";
    return policy_kind_names[setup->types[0].policy.kind];
}

static size_t row_count(const struct study *study)
{
    size_t count = type_count(trace_types(study->trace));
    return count > 1 ? count : 0;
}

static struct type_row row_at(const struct study *study, const struct outcome *outcome, size_t type)
{
    const struct hit_counts *counts = &outcome->by_trace_type[type];
    bool has_own = study->setup.type_count > 1;
    return (struct type_row){
        type_name(trace_types(study->trace), type), counts, has_own ? &outcome->types[type] : NULL,
        counts->requests > 0 || (has_own && !study->setup.types[type].per_origin)};
}

static double mean_spare(double mean_size, double mean_reserved)
{
    return fmax(mean_size - mean_reserved, 0);
}

/* Ends the line. */
static void print_state(const struct policy_status *status)
{
    fputs(state_word(status->state), stdout);
    if (status->limited_by != LIMIT_NONE)
        printf(", limited by %s", limit_word(status->limited_by));
    if (status->memory_shortfall > 0)
        printf(": about %s short", format_size((double)status->memory_shortfall).text);
    putchar('\n');
}

static void print_own_columns(const struct policy_settings *policy, const struct type_outcome *type)
{
    struct target target = target_of(policy), none = {0};
    printf("  %-7s %-10s %-10s %9s %8s %8s %8s %6.0f%%  ", policy_kind_names[policy->kind],
           format_target(target.is_floor ? target : none).text,
           format_target(target.is_floor ? none : target).text, format_size(type->mean_size).text,
           format_size(type->mean_reserved).text,
           format_size(mean_spare(type->mean_size, type->mean_reserved)).text,
           format_duration(type->status.ttl).text, 100 * type->outage);
    print_state(&type->status);
}

static void print_types(const struct study *study, const struct outcome *outcome)
{
    bool own_policies = study->setup.type_count > 1 && !study->setup.algorithm;
    printf("\n%-20s %12s %8s %8s", "type", "requests", "OHR", "BHR");
    if (own_policies)
        printf("  %-7s %-10s %-10s %9s %8s %8s %8s %7s  %s", "policy", "floor", "target",
               "mean size", "reserved", "spare", "timer", "outage", "last state");
    putchar('\n');
    for (size_t i = 0; i < row_count(study); i++) {
        struct type_row row = row_at(study, outcome, i);
        if (!row.is_shown)
            continue;
        printf("%-20s %12" PRIu64 " %8s %8s", row.name, row.counts->requests,
               format_ratio(hit_counts_ratio(row.counts, false)).text,
               format_ratio(hit_counts_ratio(row.counts, true)).text);
        if (own_policies && row.own)
            print_own_columns(&study->setup.types[i].policy, row.own);
        else
            putchar('\n');
    }
}

static void print_line(const char *label, const char *value)
{
    printf("%-17s%s\n", label, value);
}

static bool has_unbounded_floor(const struct setup *setup)
{
    for (size_t i = 0; !setup->algorithm && setup->memory == 0 && i < setup->type_count; i++)
        if (has_floor(&setup->types[i].policy) && setup->types[i].policy.max_size == 0)
            return true;
    return false;
}

void replay_print_table(const struct study *study, const struct outcome *outcome)
{
    const struct setup *setup = &study->setup;
    const struct figures *figures = &outcome->figures;
    const struct trace_summary *summary = trace_summary(study->trace);
    print_line("policy", policy_name(setup));
    struct target target = target_of(&setup->types[0].policy);
    if (setup->type_count == 1 && target.ratio > 0)
        print_line(target_word(target), format_target(target).text);
    if (setup->memory > 0)
        print_line("capacity", format_size((double)setup->memory).text);
    printf("%-17s%" PRIu64 "\n", "requests", figures->counts.requests);
    printf("%-17s%" PRIu64 "\n", "objects", summary->objects);
    if (summary->lines.skipped > 0)
        printf("%-17s%" PRIu64 " (not GETs answered 200 or 304)\n", "other lines",
               summary->lines.skipped);
    print_line("duration", format_duration(figures->duration).text);
    print_line("OHR", format_ratio(hit_counts_ratio(&figures->counts, false)).text);
    print_line("BHR", format_ratio(hit_counts_ratio(&figures->counts, true)).text);
    print_line("mean size", format_size(figures->mean_size).text);
    if (!setup->algorithm) {
        print_line("  reserved", format_size(figures->mean_reserved).text);
        print_line("  spare",
                   format_size(mean_spare(figures->mean_size, figures->mean_reserved)).text);
    }
    print_line("peak size", format_size(figures->peak_size).text);
    print_line("mean metadata", format_size(figures->mean_metadata).text);
    if (figures->counts.bytes_requested > 0)
        print_line("normalized size", format_duration(figures->normalized_size).text);
    printf("%-17s%.2f\n", "outage fraction", figures->outage);
    if (setup->type_count == 1 && outcome->types[0].is_timed)
        print_line("last timer", format_duration(outcome->types[0].status.ttl).text);
    if (setup->type_count == 1 && !setup->algorithm && target.ratio > 0) {
        printf("%-17s", "last state");
        print_state(&outcome->types[0].status);
    }
    if (row_count(study) > 0)
        print_types(study, outcome);
    if (has_unbounded_floor(setup))
        puts("\nWithout --memory no spare object is evicted. The reserved size is what a floor "
             "costs.");
}

static void set_timers(json_t *object, const struct type_outcome *type)
{
    json_set_figure(object, "ttl_seconds", type->status.ttl);
    json_set_figure(object, "shallow_ttl_seconds", type->status.shallow_ttl);
}

static void set_sizes(json_t *object, double mean_size, double mean_reserved)
{
    json_set_figure(object, "mean_reserved_bytes", mean_reserved);
    json_set_figure(object, "mean_spare_bytes", mean_spare(mean_size, mean_reserved));
}

/* The names are those of /stats. */
static void set_guarantee(json_t *object, const struct policy_settings *policy,
                          const struct type_outcome *type)
{
    const struct policy_status *status = &type->status;
    set_sizes(object, type->mean_size, type->mean_reserved);
    if (has_floor(policy))
        json_object_set_new(object, "floor", ratios_json(policy->min_ohr, policy->min_bhr));
    json_object_set_new(object, "state", json_string(state_word(status->state)));
    json_object_set_new(object, "limited_by",
                        status->limited_by == LIMIT_NONE
                            ? json_null()
                            : json_string(limit_word(status->limited_by)));
    json_object_set_new(object, "memory_shortfall_bytes",
                        status->memory_shortfall > 0
                            ? json_integer((json_int_t)status->memory_shortfall)
                            : json_null());
}

static json_t *types_json(const struct study *study, const struct outcome *outcome)
{
    json_t *types = json_object();
    for (size_t i = 0; i < row_count(study); i++) {
        struct type_row row = row_at(study, outcome, i);
        if (!row.is_shown)
            continue;
        json_t *type = hit_counts_json(row.counts);
        if (row.own)
            json_set_figure(type, "outage_fraction", row.own->outage);
        if (row.own && row.own->is_timed) {
            json_set_figure(type, "mean_size_bytes", row.own->mean_size);
            set_timers(type, row.own);
        }
        if (row.own && !study->setup.algorithm)
            set_guarantee(type, &study->setup.types[i].policy, row.own);
        json_object_set_new(types, row.name, type);
    }
    return types;
}

void replay_print_json(const struct study *study, const struct outcome *outcome)
{
    const struct setup *setup = &study->setup;
    const struct trace_summary *summary = trace_summary(study->trace);
    json_t *object = figures_json(&outcome->figures);
    json_object_set_new(object, "policy", json_string(policy_name(setup)));
    json_set_count(object, "objects", summary->objects);
    json_set_figure(object, "duration_seconds", outcome->figures.duration);
    json_set_count(object, "unreadable_lines", summary->lines.unreadable);
    json_set_count(object, "skipped_lines", summary->lines.skipped);
    if (setup->memory > 0)
        json_set_count(object, "capacity_bytes", setup->memory);
    if (setup->type_count == 1 && outcome->types[0].is_timed)
        set_timers(object, &outcome->types[0]);
    else if (setup->timer > 0)
        json_set_figure(object, "ttl_seconds", setup->timer);
    if (!setup->algorithm && setup->type_count == 1)
        set_guarantee(object, &setup->types[0].policy, &outcome->types[0]);
    else if (!setup->algorithm)
        set_sizes(object, outcome->figures.mean_size, outcome->figures.mean_reserved);
    if (row_count(study) > 0)
        json_object_set_new(object, "types", types_json(study, outcome));
    output_json(object);
}
