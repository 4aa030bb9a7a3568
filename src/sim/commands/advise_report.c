#include "sim/commands/advise_report.h"

#include <inttypes.h>

#include "base/check.h"
#include "sim/output.h"

static const char *kind_of(const struct targets *targets)
{
    return targets->by_bytes ? "BHR" : "OHR";
}

static void print_row(const struct advice_table *table, size_t target)
{
    printf("%9.4g%%", 100 * table->targets.ratios[target]);
    for (size_t i = 0; i < ADVICE_COLUMNS; i++) {
        const struct sweep_point *point = &table->sweeps[i].points[target];
        printf(" %8s", point->met ? format_size(advice_footprint(&point->figures)).text : "-");
    }
    struct choice best = advice_cheapest(table, target);
    if (best.sweep) {
        const struct figures *figures = &best.sweep->points[target].figures;
        printf("   %-7s %8s", best.sweep->algorithm->name,
               format_size(figures->peak_size + figures->peak_metadata).text);
    }
    putchar('\n');
}

static void print_table(const struct advice_table *table)
{
    if (table->targets.count == 0)
        return;
    printf("\n%s ratio ", kind_of(&table->targets));
    for (size_t i = 0; i < ADVICE_COLUMNS; i++)
        printf(" %8s", table->sweeps[i].algorithm->name);
    printf("   %-7s %8s\n", "best", "its peak");
    for (size_t target = 0; target < table->targets.count; target++)
        print_row(table, target);
}

static void print_advice(const char *name, const struct advice *advice)
{
    const struct trace_summary *summary = &advice->summary;
    printf("Type %s: %" PRIu64 " requests for %" PRIu64 " objects over %s.\n", name,
           summary->requests, summary->objects, format_duration(summary->duration).text);
    printf("Highest reachable: OHR %s, BHR %s, by keeping all %s.\n",
           format_ratio(hit_counts_ratio(&advice->highest.counts, false)).text,
           format_ratio(hit_counts_ratio(&advice->highest.counts, true)).text,
           format_size(advice->highest.peak_size + advice->highest.peak_metadata).text);
    for (size_t i = 0; i < COUNT_OF(advice->tables); i++)
        print_table(&advice->tables[i]);
    putchar('\n');
}

static void print_comparison(const char *name, const char *floor, const struct hit_counts *expected,
                             const struct hit_counts *without_floors)
{
    printf("%-20s %-11s %8s %8s %14s %8s\n", name, floor,
           format_ratio(hit_counts_ratio(expected, false)).text,
           format_ratio(hit_counts_ratio(expected, true)).text,
           format_ratio(hit_counts_ratio(without_floors, false)).text,
           format_ratio(hit_counts_ratio(without_floors, true)).text);
}

static void print_replays(const struct study *study, const struct plan *plan)
{
    const struct outcome *expected = &plan->expected.outcome,
                         *without = &plan->without_floors.outcome;
    printf("Replayed in %s, which leaves %s for bodies:\n\n",
           format_size((double)plan->memory).text, format_size((double)plan->expected.room).text);
    printf("%-20s %-11s %8s %8s %14s %8s\n", "type", "advised", "OHR", "BHR", "no floor: OHR",
           "BHR");
    for (size_t i = 0; i < plan->type_count; i++)
        print_comparison(study->setup.types[i].name, format_target(plan->types[i].target).text,
                         &expected->types[i].counts, &without->types[i].counts);
    if (plan->type_count > 1)
        print_comparison("all", "", &expected->figures.counts, &without->figures.counts);
}

void advise_print_table(const struct study *study, const struct plan *plan, const char *config)
{
    for (size_t i = 0; i < plan->type_count; i++)
        if (plan->types[i].advice)
            print_advice(study->setup.types[i].name, plan->types[i].advice);
    printf("The tables give the mean memory that each ratio takes, with %s of overhead for each "
           "object.\n"
           "- is a ratio that was missed. LRU was sized in hindsight, to compare with.\n\n",
           format_size((double)study->setup.overhead).text);
    print_replays(study, plan);
    printf("\nFor ttlproxy.conf:\n\n%s", config);
}

static json_t *table_json(const struct advice_table *table)
{
    json_t *points = json_array();
    for (size_t target = 0; target < table->targets.count; target++)
        for (size_t i = 0; i < ADVICE_COLUMNS; i++)
            json_array_append_new(points, sweep_point_json(&table->sweeps[i], target,
                                                           &table->sweeps[i].points[target]));
    return points;
}

static void set_comparison(json_t *object, const struct hit_counts *expected,
                           const struct hit_counts *without_floors)
{
    json_object_set_new(object, "expected", hit_counts_json(expected));
    json_object_set_new(object, "without_floors", hit_counts_json(without_floors));
}

static json_t *type_json(const struct plan *plan, size_t index)
{
    const struct type_plan *type = &plan->types[index];
    const struct advice *advice = type->advice;
    struct choice choice = advice->choice;
    struct policy_settings policy = {0};
    target_apply(type->target, &policy);
    json_t *object = json_pack(
        "{sIsosososososo}", "requests", (json_int_t)advice->summary.requests, "highest_ohr",
        json_figure(hit_counts_ratio(&advice->highest.counts, false)), "highest_bhr",
        json_figure(hit_counts_ratio(&advice->highest.counts, true)), "ohr",
        table_json(&advice->tables[0]), "bhr", table_json(&advice->tables[1]), "choice",
        choice.sweep ? sweep_point_json(choice.sweep, choice.target, &type->cost) : json_null(),
        "floor", ratios_json(policy.min_ohr, policy.min_bhr));
    set_comparison(object, &plan->expected.outcome.types[index].counts,
                   &plan->without_floors.outcome.types[index].counts);
    return object;
}

void advise_print_json(const struct study *study, const struct plan *plan, const char *config)
{
    json_t *types = json_object();
    for (size_t i = 0; i < plan->type_count; i++)
        if (plan->types[i].advice)
            json_object_set_new(types, study->setup.types[i].name, type_json(plan, i));
    json_t *object = json_pack("{sosIss}", "types", types, "memory_bytes", (json_int_t)plan->memory,
                               "config", config);
    json_set_count(object, "capacity_bytes", plan->expected.room);
    set_comparison(object, &plan->expected.outcome.figures.counts,
                   &plan->without_floors.outcome.figures.counts);
    json_set_figure(object, "origin_requests_factor", plan_origin_load(plan, false));
    json_set_figure(object, "origin_bytes_factor", plan_origin_load(plan, true));
    output_json(object);
}
