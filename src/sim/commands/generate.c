/* ttlproxy-sim generate */
#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "base/check.h"
#include "sim/commands/commands.h"
#include "sim/flags.h"
#include "sim/output.h"
#include "sim/workload.h"

struct generate_flags {
    struct workload_settings workload;
    uint64_t requests;
    double duration;
    const char *output;
};

#define AT(member) .offset = offsetof(struct generate_flags, member)

static const struct flag general_flags[] = {
    {"kind", FLAG_CHOICE, AT(workload.kind), "edge|zipf",
     "edge (the default), or independent Zipf requests of size 1 at Poisson times."},
    {"requests", FLAG_COUNT, AT(requests), "N", "How many to write (1000000).", .positive = true},
    {"seed", FLAG_COUNT, AT(workload.seed), "N", "The same seed gives the same trace (1)."},
    {"objects", FLAG_COUNT, AT(workload.objects), "N",
     "The size of the Zipf catalogue (one for every 100 requests).", .positive = true},
    {"zipf", FLAG_NUMBER, AT(workload.zipf), "EXPONENT", "The skew of its popularity (0.9)."},
    {"duration", FLAG_DURATION, AT(duration), "TIME", "About how long the trace lasts (4d).",
     .positive = true},
    {"rate", FLAG_NUMBER, AT(workload.rate), "N", "Or its mean requests a second.",
     .positive = true},
    {"output", FLAG_TEXT, AT(output), "FILE", "Where to write (standard output).", .letter = 'o'},
};

static const struct flag edge_flags[] = {
    {"one-hit", FLAG_RATIO, AT(workload.one_hit_share), "RATIO",
     "Requests for objects that are never asked for again (4%)."},
    {"bursts", FLAG_RATIO, AT(workload.burst_share), "RATIO",
     "Requests for objects that are in demand briefly (25%)."},
    {"night-drop", FLAG_RATIO, AT(workload.night_drop), "RATIO",
     "How far traffic falls at night (70%)."},
    {"median-size", FLAG_SIZE, AT(workload.median_size), "SIZE",
     "The median of the log-normal sizes (12K).", .positive = true},
    {"max-size", FLAG_SIZE, AT(workload.max_size), "SIZE", "The largest size (32M).",
     .positive = true},
};

static int write_trace(const struct generate_flags *flags)
{
    FILE *out = output_open(flags->output);
    if (!out)
        return EXIT_FAILURE;
    /* Enough places to tell a hundredth of the mean gap. */
    int places = (int)fmin(fmax(ceil(log10(flags->workload.rate)) + 2, 3), 9);
    struct workload *workload = workload_new(&flags->workload);
    fputs("time,id,size\n", out);
    for (uint64_t i = 0; i < flags->requests && !ferror(out); i++) {
        struct workload_request request = workload_next(workload);
        fprintf(out, "%.*f,%" PRIu64 ",%" PRIu64 "\n", places, request.time, request.id,
                request.size);
    }
    workload_free(workload);
    return output_close(out, flags->output) ? EXIT_SUCCESS : EXIT_FAILURE;
}

int generate_command(int argc, char **argv)
{
    struct generate_flags flags = {
        .workload = {.seed = 1,
                     .zipf = 0.9,
                     .one_hit_share = 0.04,
                     .burst_share = 0.25,
                     .night_drop = 0.7,
                     .median_size = 12 << 10,
                     .max_size = 32 << 20},
        .requests = 1000000,
        .output = "-",
    };
    const struct flag_group groups[] = {
        {"Flags", general_flags, COUNT_OF(general_flags), &flags},
        {"The shape of an edge trace", edge_flags, COUNT_OF(edge_flags), &flags},
    };
    struct command_line line = {
        .name = "generate",
        .summary = "Writes a synthetic trace as time,id,size rows.",
        .groups = groups,
        .group_count = COUNT_OF(groups),
    };
    int status = flags_parse(&line, argc, argv);
    if (status != FLAGS_PARSED)
        return status;

    struct workload_settings *workload = &flags.workload;
    if (workload->rate > 0 && flags.duration > 0)
        return usage_error(line.name, "give --rate or --duration, not both");
    if (workload->one_hit_share + workload->burst_share > 1)
        return usage_error(line.name, "--one-hit and --bursts add up to more than 100%%");
    if (workload->rate == 0)
        workload->rate = (double)flags.requests / (flags.duration > 0 ? flags.duration : 4 * 86400);
    if (workload->objects == 0)
        workload->objects = (flags.requests + 99) / 100;
    return write_trace(&flags);
}
