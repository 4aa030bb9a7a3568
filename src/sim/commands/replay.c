/* ttlproxy-sim replay */
#include <stdlib.h>

#include "base/check.h"
#include "base/log.h"
#include "sim/commands/commands.h"
#include "sim/commands/replay_report.h"
#include "sim/output.h"
#include "sim/progress.h"
#include "sim/sizing.h"

struct replay_flags {
    uint64_t memory;
    uint64_t max_object_size;
    double reach_ohr;
    double reach_bhr;
    const char *plot;
};

static const struct flag replay_flags[] = {
    {"memory", FLAG_SIZE, offsetof(struct replay_flags, memory), "SIZE",
     "The most body bytes to hold. Without it nothing limits the size, and a policy such as lru "
     "gets the least capacity that meets the target, found in hindsight.",
     .positive = true},
    {"max-object-size", FLAG_SIZE, offsetof(struct replay_flags, max_object_size), "SIZE",
     "Count each request for a larger body as a miss, and do not store it (any size).",
     .positive = true},
    {"reach-ohr", FLAG_RATIO, offsetof(struct replay_flags, reach_ohr), "RATIO",
     "Find the least --memory at which all types together reach this OHR, under any policy.",
     .positive = true},
    {"reach-bhr", FLAG_RATIO, offsetof(struct replay_flags, reach_bhr), "RATIO", "Or this BHR.",
     .positive = true},
    {"plot", FLAG_TEXT, offsetof(struct replay_flags, plot), "FILE.svg",
     .help = "Also plot the ratio, the size and the timers over time."},
};

/* A policy from outside the daemon is one cache for all types, so it takes one target. */
static struct target common_target(const struct setup *setup)
{
    struct target first = target_of(&setup->types[0].policy);
    for (size_t i = 1; i < setup->type_count; i++) {
        struct target other = target_of(&setup->types[i].policy);
        if (other.ratio != first.ratio || other.by_bytes != first.by_bytes ||
            other.is_floor != first.is_floor)
            return (struct target){0};
    }
    return first;
}

static bool size_in_advance(struct study *study, struct target goal, struct spool **future)
{
    struct setup *setup = &study->setup;
    if (!study_store(study))
        return false;
    if (setup->algorithm && setup->algorithm->sizing == SIZING_PRICE)
        setup->future = *future = offline_foresee(study->trace);
    struct sizer sizer = {0};
    bool met = goal.ratio > 0 ? sizing_least_memory(study->trace, setup, goal)
                              : sizing_apply(&sizer, study->trace, setup);
    free(sizer.trials.items);
    progress_clear();
    if (!met && goal.ratio > 0) {
        log_warning(
            "no memory reaches %s with these settings; these are the figures without a limit",
            format_ratio(goal.ratio).text);
        setup->memory = 0;
    } else if (!met) {
        log_warning("%s cannot reach %s on this trace; these are its figures with all it can use",
                    setup->algorithm->name, format_ratio(setup->target.ratio).text);
    }
    return true;
}

static bool can_evict(const struct setup *setup)
{
    for (size_t i = 0; i < setup->type_count; i++)
        if (setup->types[i].policy.max_size > 0)
            return true;
    return setup->memory > 0;
}

static int check_flags(struct study *study, const struct replay_flags *flags)
{
    const struct setup *setup = &study->setup;
    int bounds = (flags->memory > 0) + (flags->reach_ohr > 0) + (flags->reach_bhr > 0);
    bool seeks = bounds > 0 && flags->memory == 0;
    bool by_che = setup->algorithm && setup->algorithm->sizing == SIZING_CHE;
    if (bounds > 1)
        return usage_error(study->command,
                           "give only one of --memory, --reach-ohr and --reach-bhr");
    if (by_che && (seeks || (setup->target.ratio == 0 && bounds == 0)))
        return usage_error(study->command, "%s needs --target-ohr, --target-bhr or --memory%s",
                           setup->algorithm->name, seeks ? ", and does not search" : "");
    if (flags->max_object_size > 0 && setup->algorithm && setup->algorithm->sizing == SIZING_PRICE)
        return usage_error(study->command,
                           "--max-object-size does not work with %s, which reads ahead",
                           setup->algorithm->name);
    if (study_is_given(study, "prefer") && !seeks && !can_evict(setup))
        return usage_error(study->command,
                           "--prefer has no effect while nothing limits the size; give --memory");
    return FLAGS_PARSED;
}

static int run(struct study *study, const struct replay_flags *flags)
{
    struct setup *setup = &study->setup;
    setup->memory = flags->memory;
    setup->max_object_size = flags->max_object_size;
    if (setup->algorithm)
        setup->target = common_target(setup);
    if (check_flags(study, flags) != FLAGS_PARSED)
        return EXIT_USAGE;

    struct target goal = {.ratio = flags->reach_ohr + flags->reach_bhr,
                          .by_bytes = flags->reach_bhr > 0};
    struct spool *future = NULL;
    if ((goal.ratio > 0 || sizing_looks_ahead(setup)) && !size_in_advance(study, goal, &future))
        return EXIT_FAILURE;
    struct outcome outcome;
    replay(study->trace, setup, &outcome);
    spool_free(future);

    bool done = study_check(study) && (!flags->plot || replay_plot(flags->plot, setup, &outcome));
    if (done && !(flags->plot && strcmp(flags->plot, "-") == 0))
        (study->json ? replay_print_json : replay_print_table)(study, &outcome);
    outcome_free(&outcome);
    return done ? EXIT_SUCCESS : EXIT_FAILURE;
}

int replay_command(int argc, char **argv)
{
    struct replay_flags flags = {0};
    struct command_line line = {
        .name = "replay",
        .operands = "TRACE...",
        .summary = "Plays traces or access logs through a simulated cache. A TRACE is a file, or - "
                   "for standard\ninput; its format is detected, and several are merged by time.",
        .groups = &(struct flag_group){"Flags", replay_flags, COUNT_OF(replay_flags), &flags},
    };
    struct study study = {0};
    int status = study_begin(&study, &line, "", argc, argv);
    if (status == FLAGS_PARSED)
        status = run(&study, &flags);
    study_end(&study);
    return status;
}
