/* ttlproxy-sim advise */
#include <inttypes.h>
#include <stdlib.h>

#include "base/check.h"
#include "base/log.h"
#include "sim/advice.h"
#include "sim/commands/commands.h"
#include "sim/commands/study.h"
#include "sim/output.h"

enum {
    /* The store's record, a key and a response head, of the sizes usual on the web. */
    DAEMON_OVERHEAD = 512
};

static const struct flag advise_flags[] = {
    {"memory", FLAG_SIZE, 0, "SIZE",
     "Advise the highest target that fits in this much, for one type.", .positive = true},
};

/* The advice so far, over all types. */
struct plan {
    struct study *study;
    uint64_t memory;
    double limits;
    struct buffer sections;
    json_t *types; /* NULL without --json */
};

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
    printf("\n%s target", kind_of(&table->targets));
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

static json_t *table_json(const struct advice_table *table)
{
    json_t *points = json_array();
    for (size_t target = 0; target < table->targets.count; target++)
        for (size_t i = 0; i < ADVICE_COLUMNS; i++)
            json_array_append_new(points, sweep_point_json(&table->sweeps[i], target));
    return points;
}

static json_t *advice_json(const struct advice *advice)
{
    struct choice choice = advice->choice;
    return json_pack("{sIsososososo}", "requests", (json_int_t)advice->summary.requests,
                     "highest_ohr", json_figure(hit_counts_ratio(&advice->highest.counts, false)),
                     "highest_bhr", json_figure(hit_counts_ratio(&advice->highest.counts, true)),
                     "ohr", table_json(&advice->tables[0]), "bhr", table_json(&advice->tables[1]),
                     "choice",
                     choice.sweep ? sweep_point_json(choice.sweep, choice.target) : json_null());
}

static void add_matcher(struct buffer *out, const char *key, struct view_list patterns)
{
    if (patterns.count == 0)
        return;
    buffer_printf(out, "%s =", key);
    for (size_t i = 0; i < patterns.count; i++)
        buffer_printf(out, " %.*s", VIEW_ARGS(patterns.items[i]));
    buffer_add_char(out, '\n');
}

static void add_section(struct plan *plan, const struct type_config *type,
                        const struct advice *advice)
{
    struct buffer *out = &plan->sections;
    buffer_printf(out, "\n[type %s]\n", type->name);
    add_matcher(out, "hosts", type->hosts);
    add_matcher(out, "paths", type->paths);
    add_matcher(out, "content_types", type->content_types);
    study_add_given_bounds(plan->study, out);
    if (plan->study->config_path)
        buffer_add(out, VIEW("; Keep its other keys, except for its old policy and targets.\n"));

    const struct sweep *sweep = advice ? advice->choice.sweep : NULL;
    if (!sweep) {
        buffer_printf(out, "; No target%s.\n",
                      advice ? " could be met, so it keeps all that fits"
                             : ", for want of requests");
        plan->limits += advice ? advice_limit(&advice->highest) : 0;
        return;
    }
    const struct sweep_point *point = &sweep->points[advice->choice.target];
    buffer_printf(out, "; Reached %s in a mean of %s.\n", format_ratio(point->ratio).text,
                  format_size(advice_footprint(&point->figures)).text);
    buffer_printf(out, "policy = %s\n", sweep->algorithm->name);
    if (policy_has(sweep->algorithm->kind, TRAIT_STAGES))
        buffer_printf(out, "stages = %u\n", type->policy.stages);
    buffer_printf(out, "target_%s = %.6g%%\n", sweep->targets->by_bytes ? "bhr" : "ohr",
                  100 * sweep->targets->ratios[advice->choice.target]);
    plan->limits += advice_limit(&point->figures);
}

static void warn_if_unreachable(const struct type_config *type, struct choice choice,
                                uint64_t memory)
{
    struct target wanted = target_of(&type->policy);
    if (wanted.ratio > 0 && !choice.sweep)
        log_warning("type %s cannot reach %s on this traffic%s", type->name,
                    format_ratio(wanted.ratio).text, memory > 0 ? " in that memory" : "");
}

static void advise_type(struct plan *plan, struct trace *trace, const struct type_config *type)
{
    struct setup setup = plan->study->setup;
    setup.types = type;
    setup.type_count = 1;
    if (trace_summary(trace)->requests <= setup.warmup) {
        add_section(plan, type, NULL);
        return;
    }
    struct advice *advice = advice_new(trace, &setup, plan->memory);
    warn_if_unreachable(type, advice->choice, plan->memory);
    if (plan->types)
        json_object_set_new(plan->types, type->name, advice_json(advice));
    else
        print_advice(type->name, advice);
    add_section(plan, type, advice);
    free(advice);
}

static void conclude(struct plan *plan)
{
    uint64_t memory = plan->memory > 0 ? plan->memory : advice_memory(plan->limits);
    struct buffer config = {0};
    buffer_printf(&config, "[cache]\nmemory = %s\n%s", format_size((double)memory).text,
                  buffer_text(&plan->sections));
    if (plan->types)
        output_json(json_pack("{sosIss}", "types", plan->types, "memory_bytes", (json_int_t)memory,
                              "config", buffer_text(&config)));
    else
        printf("The tables give mean memory, with %s of overhead for each object; - is a target "
               "that was missed.\nLRU was sized in hindsight, to compare with. For ttlproxy.conf:"
               "\n\n%s",
               format_size((double)plan->study->setup.overhead).text, buffer_text(&config));
    buffer_free(&config);
    buffer_free(&plan->sections);
}

static int run(struct study *study, uint64_t memory)
{
    const struct setup *setup = &study->setup;
    if (memory > 0 && setup->type_count > 1)
        return usage_error(study->command, "--memory is for one type; name it with --type");
    if (!study_store(study))
        return EXIT_FAILURE;
    struct plan plan = {study, memory, .types = study->json ? json_object() : NULL};
    for (size_t i = 0; i < setup->type_count; i++) {
        struct trace *part = setup->type_count > 1 ? trace_select(study->trace, i) : NULL;
        advise_type(&plan, part ? part : study->trace, &setup->types[i]);
        trace_close(part);
    }
    conclude(&plan);
    return EXIT_SUCCESS;
}

int advise_command(int argc, char **argv)
{
    uint64_t memory = 0;
    struct command_line line = {
        .name = "advise",
        .operands = "LOG...",
        .summary = "Prints the highest hit ratios that an access log allows, the memory that each "
                   "target needs, and\na [type] section to paste into ttlproxy.conf. With -c, it "
                   "does so for each type of that file.",
        .groups = &(struct flag_group){"Flags", advise_flags, COUNT_OF(advise_flags), &memory},
    };
    struct study study = {.setup.overhead = DAEMON_OVERHEAD};
    int status = study_begin(&study, &line, STUDY_SWEPT_KEYS, argc, argv);
    if (status == FLAGS_PARSED)
        status = run(&study, memory);
    study_end(&study);
    return status;
}
