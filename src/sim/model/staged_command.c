/* ttlproxy-sim model staged */
#include <inttypes.h>
#include <math.h>
#include <stdlib.h>

#include "base/check.h"
#include "base/log.h"
#include "sim/model/commands.h"
#include "sim/model/staged.h"
#include "sim/output.h"

struct staged_flags {
    uint64_t stages;
    double epsilon;
    bool json;
};

#define AT(member) .offset = offsetof(struct staged_flags, member)

static const struct flag staged_flags[] = {
    {"stages", FLAG_COUNT, AT(stages), "K",
     "How many stages, each with ten times the last one's timer (2).", .positive = true},
    {"epsilon", FLAG_NUMBER, AT(epsilon), "CHANCE",
     "Overflow with at most this chance, by Bernstein's bound. Without it the cache is full on "
     "average.",
     .positive = true},
    {"json", FLAG_SWITCH, AT(json), .help = "Print JSON."},
};

static void print_result(const struct staged_result *result, bool json)
{
    if (json) {
        output_json(json_pack("{so so so so}", "hit_ratio", json_figure(result->hit_ratio),
                              "variance", json_figure(result->variance), "timer",
                              json_figure(result->timer), "occupancy",
                              json_figure(result->occupancy)));
        return;
    }
    printf("hit ratio  %s\n", format_ratio(result->hit_ratio).text);
    printf("occupancy  %.1f objects\n", result->occupancy);
    printf("variance   %.1f\n", result->variance);
    if (isfinite(result->timer))
        printf("timer      %.6g requests\n", result->timer);
    else
        puts("timer      none: every object fits");
}

int staged_command(int argc, char **argv)
{
    struct staged_flags flags = {.stages = 2};
    struct catalogue_flags catalogue;
    const struct flag_group groups[] = {
        {"Flags", staged_flags, COUNT_OF(staged_flags), &flags},
        catalogue_flag_group(&catalogue),
    };
    struct command_line line = {
        .name = "model staged",
        .summary = "Finds the timer that fills a staged (R_k) cache, and its hit ratio.",
        .groups = groups,
        .group_count = COUNT_OF(groups),
    };
    int status = flags_parse(&line, argc, argv);
    if (status != FLAGS_PARSED)
        return status;
    if (flags.stages > MAX_STAGES)
        return usage_error(line.name, "--stages can be at most %d", MAX_STAGES);
    if (flags.epsilon >= 1)
        return usage_error(line.name, "--epsilon is a chance below 1, such as 1e-4");
    struct popularity popularity;
    status = catalogue_build(line.name, &catalogue, &popularity);
    if (status != FLAGS_PARSED)
        return status;

    struct staged_cache cache = {&popularity, (unsigned)flags.stages, (double)catalogue.capacity,
                                 flags.epsilon};
    struct staged_result result;
    bool solved = staged_solve(&cache, &result);
    popularity_free(&popularity);
    if (!solved) {
        log_error("no timer brings Bernstein's bound down to %g with room for only %" PRIu64
                  "; raise --epsilon or --capacity",
                  flags.epsilon, catalogue.capacity);
        return EXIT_FAILURE;
    }
    print_result(&result, flags.json);
    return EXIT_SUCCESS;
}
