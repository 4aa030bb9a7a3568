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
    const char *plot;
};

static const struct flag replay_flags[] = {
    {"memory", FLAG_SIZE, offsetof(struct replay_flags, memory), "SIZE",
     "The most body bytes to hold. Without it nothing limits the size, and a policy such as lru "
     "gets the least capacity that meets the target, found in hindsight.",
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
        if (other.ratio != first.ratio || other.by_bytes != first.by_bytes)
            return (struct target){0};
    }
    return first;
}

static bool size_in_advance(struct study *study, struct spool **future)
{
    struct setup *setup = &study->setup;
    if (!study_store(study))
        return false;
    if (setup->algorithm->sizing == SIZING_PRICE)
        setup->future = *future = offline_foresee(study->trace);
    struct sizer sizer = {0};
    bool met = sizing_apply(&sizer, study->trace, setup);
    free(sizer.trials.items);
    progress_clear();
    if (!met)
        log_warning("%s cannot reach %s on this trace; these are its figures with all it can use",
                    setup->algorithm->name, format_ratio(setup->target.ratio).text);
    return true;
}

static int run(struct study *study, const struct replay_flags *flags)
{
    struct setup *setup = &study->setup;
    setup->memory = flags->memory;
    if (setup->algorithm)
        setup->target = common_target(setup);
    if (setup->algorithm && setup->algorithm->sizing == SIZING_CHE && setup->target.ratio == 0 &&
        setup->memory == 0)
        return usage_error(study->command, "%s needs --target-ohr, --target-bhr or --memory",
                           setup->algorithm->name);

    struct spool *future = NULL;
    if (sizing_looks_ahead(setup) && !size_in_advance(study, &future))
        return EXIT_FAILURE;
    struct outcome outcome;
    replay(study->trace, setup, &outcome);
    spool_free(future);

    bool done = study_check(study) && (!flags->plot || replay_plot(flags->plot, setup, &outcome));
    if (done && !(flags->plot && strcmp(flags->plot, "-") == 0))
        (study->json ? replay_print_json : replay_print_table)(study, &outcome);
    timeline_free(&outcome.timeline);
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
