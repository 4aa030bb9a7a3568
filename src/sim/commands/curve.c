/* ttlproxy-sim curve */
#include <stdlib.h>

#include "base/check.h"
#include "base/log.h"
#include "sim/commands/commands.h"
#include "sim/commands/study.h"
#include "sim/output.h"
#include "sim/plot.h"
#include "sim/sweep.h"

enum {
    POLICIES_MAX = 16
};

struct curve_flags {
    const char *policies;
    const char *targets;
    int by_bytes;
    bool csv;
    const char *plot;
};

#define AT(member) .offset = offsetof(struct curve_flags, member)

static const struct flag curve_flags[] = {
    {"policy", FLAG_TEXT, AT(policies), "NAME,...",
     "The policies to compare, of those that replay takes (d-ttl,f-ttl,priced,lru,gdsf,offline)."},
    {"ratio", FLAG_CHOICE, AT(by_bytes), "ohr|bhr", "The kind of hit ratio (ohr)."},
    {"targets", FLAG_TEXT, AT(targets), "RATIO,...",
     "The targets to try (round ones, up to the highest that can be reached)."},
    {"csv", FLAG_SWITCH, AT(csv), .help = "Print CSV in place of a table."},
    {"plot", FLAG_TEXT, AT(plot), "FILE.svg", "Also plot the curves; - prints only the plot."},
};

struct curves {
    struct targets targets;
    double highest;
    size_t count;
    struct sweep sweeps[POLICIES_MAX];
};

static const char *ratio_name(const struct curves *curves)
{
    return curves->targets.by_bytes ? "BHR" : "OHR";
}

static void print_table(const struct curves *curves)
{
    printf("The mean size of bodies for each %s target. The highest %s is %s.\n\n%8s",
           ratio_name(curves), ratio_name(curves), format_ratio(curves->highest).text, "target");
    for (size_t s = 0; s < curves->count; s++)
        printf(" %9s", curves->sweeps[s].algorithm->name);
    bool all_met = true;
    for (size_t i = 0; i < curves->targets.count; i++) {
        printf("\n%7.4g%%", 100 * curves->targets.ratios[i]);
        for (size_t s = 0; s < curves->count; s++) {
            const struct sweep_point *point = &curves->sweeps[s].points[i];
            printf(" %9s", point->met ? format_size(point->figures.mean_size).text : "-");
            all_met &= point->met;
        }
    }
    puts(all_met ? "" : "\n\n-: the policy fell short of the target; --csv shows what it reached.");
}

static void print_csv(const struct curves *curves)
{
    puts("policy,target,ohr,bhr,mean_size_bytes,peak_size_bytes,mean_metadata_bytes,"
         "outage_fraction");
    for (size_t s = 0; s < curves->count; s++) {
        for (size_t i = 0; i < curves->targets.count; i++) {
            const struct figures *figures = &curves->sweeps[s].points[i].figures;
            printf("%s,%g,%.6f,%.6f,%.1f,%.0f,%.0f,%.4g\n", curves->sweeps[s].algorithm->name,
                   curves->targets.ratios[i], hit_counts_ratio(&figures->counts, false),
                   hit_counts_ratio(&figures->counts, true), figures->mean_size, figures->peak_size,
                   figures->mean_metadata, figures->outage);
        }
    }
}

static void print_json(const struct curves *curves)
{
    json_t *points = json_array();
    for (size_t s = 0; s < curves->count; s++)
        for (size_t i = 0; i < curves->targets.count; i++)
            json_array_append_new(
                points, sweep_point_json(&curves->sweeps[s], i, &curves->sweeps[s].points[i]));
    output_json(json_pack("{sssoso}", "ratio", curves->targets.by_bytes ? "bhr" : "ohr", "highest",
                          json_figure(curves->highest), "points", points));
}

static bool save_plot(const char *path, const struct curves *curves)
{
    struct plot_point points[POLICIES_MAX][SWEEP_TARGETS_MAX];
    struct plot_series series[POLICIES_MAX];
    for (size_t s = 0; s < curves->count; s++) {
        const struct sweep *sweep = &curves->sweeps[s];
        for (size_t i = 0; i < curves->targets.count; i++)
            points[s][i] =
                (struct plot_point){sweep->points[i].ratio, sweep->points[i].figures.mean_size};
        bool is_limit = sweep->algorithm->sizing == SIZING_PRICE && curves->targets.count > 1;
        series[s] = (struct plot_series){sweep->algorithm->name, points[s], curves->targets.count,
                                         is_limit ? PLOT_DASHES : PLOT_LINE_AND_MARKS, s};
    }
    const struct plot plot = {"Memory against hit ratio",
                              {ratio_name(curves), PLOT_RATIO, false},
                              {"mean size of bodies", PLOT_BYTES, true},
                              series,
                              curves->count};
    return plot_save(path, &plot, 1);
}

static int take_policies(const struct study *study, struct view list, struct curves *curves)
{
    do {
        struct view name = view_trim(view_split(&list, ','));
        const struct algorithm *algorithm = algorithm_named(name);
        if (!algorithm)
            return study_refuse_policy(study, name);
        if (curves->count == POLICIES_MAX)
            return usage_error(study->command, "--policy takes at most %d names", POLICIES_MAX);
        curves->sweeps[curves->count].algorithm = algorithm;
        curves->sweeps[curves->count++].targets = &curves->targets;
    } while (list.len > 0);
    return FLAGS_PARSED;
}

static int take_targets(const struct study *study, struct view list, struct targets *targets)
{
    while (list.len > 0) {
        struct view text = view_split(&list, ',');
        double ratio;
        if (parse_ratio(text, &ratio) || ratio == 0 || ratio == 1)
            return usage_error(study->command,
                               "a target cannot be \"%.*s\"; write ratios above 0 and below 100%%, "
                               "such as 50%%,70%%",
                               VIEW_ARGS(text));
        if (!targets_add(targets, ratio))
            return usage_error(study->command, "--targets takes at most %d", SWEEP_TARGETS_MAX);
    }
    return FLAGS_PARSED;
}

static bool has_daemons_policy(const struct curves *curves)
{
    for (size_t i = 0; i < curves->count; i++)
        if (curves->sweeps[i].algorithm->in_daemon)
            return true;
    return false;
}

static int run(struct study *study, const struct curve_flags *flags, struct curves *curves)
{
    curves->targets.by_bytes = flags->by_bytes;
    if (flags->csv && study->json)
        return usage_error(study->command, "give --csv or --json, not both");
    if (take_policies(study, view_of(flags->policies), curves) != FLAGS_PARSED ||
        take_targets(study, view_of(flags->targets), &curves->targets) != FLAGS_PARSED)
        return EXIT_USAGE;
    if (study_is_given(study, "max_size") && !has_daemons_policy(curves))
        return usage_error(
            study->command,
            "--max-size has no effect with these policies; only the daemon's heed it");
    if (!study_store(study))
        return EXIT_FAILURE;

    struct hit_counts highest = sweep_highest(study->trace, &study->setup).counts;
    curves->highest = hit_counts_ratio(&highest, flags->by_bytes);
    if (curves->targets.count == 0)
        curves->targets = targets_below(&highest, flags->by_bytes, SWEEP_TARGETS_MAX);
    if (curves->targets.count == 0) {
        log_error("there is no curve: the highest %s is %s", ratio_name(curves),
                  format_ratio(curves->highest).text);
        return EXIT_FAILURE;
    }
    sweep_run(study->trace, &study->setup, curves->sweeps, curves->count);

    if (flags->plot && !save_plot(flags->plot, curves))
        return EXIT_FAILURE;
    if (!flags->plot || strcmp(flags->plot, "-") != 0)
        (study->json ? print_json : flags->csv ? print_csv : print_table)(curves);
    return EXIT_SUCCESS;
}

int curve_command(int argc, char **argv)
{
    struct curve_flags flags = {.policies = "d-ttl,f-ttl,priced,lru,gdsf,offline"};
    struct command_line line = {
        .name = "curve",
        .operands = "TRACE...",
        .summary = "Compares the memory that policies need for each hit ratio. Those that cannot "
                   "steer to a target\nget the least capacity that meets it, found in hindsight.",
        .groups = &(struct flag_group){"Flags", curve_flags, COUNT_OF(curve_flags), &flags},
    };
    struct study study = {0};
    struct curves *curves = allocate(1, sizeof *curves);
    int status =
        study_begin(&study, &line, STUDY_SWEPT_KEYS " prefer " STUDY_RATIO_KEYS, argc, argv);
    if (status == FLAGS_PARSED)
        status = run(&study, &flags, curves);
    free(curves);
    study_end(&study);
    return status;
}
