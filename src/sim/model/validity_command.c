/* ttlproxy-sim model validity */
#include <math.h>
#include <stdlib.h>

#include "base/check.h"
#include "sim/model/census.h"
#include "sim/model/commands.h"
#include "sim/model/validity.h"
#include "sim/output.h"

#define MAX_INTERVALS 100
#define MAX_TIMER 1e15

_Static_assert(POISSON_INTERVALS <= MAX_INTERVALS, "one array takes either kind");

struct validity_flags {
    struct validity_cache cache;
    struct catalogue_flags catalogue;
    const char *trace;
    const char *timer;
    bool poisson;
    bool json;
};

#define AT(member) .offset = offsetof(struct validity_flags, member)

static const struct flag validity_flags[] = {
    {"policy", FLAG_CHOICE, AT(cache.policy), "lfu|lru|fifo|bound",
     "What the cache keeps (lru). No policy beats the bound."},
    {"validation", FLAG_CHOICE, AT(cache.validation), "rpm|rpr|pr",
     "The timer is reset by a miss (the default), by any request, or periodically."},
    {"valid-requests", FLAG_TEXT, AT(timer), "R",
     "The timer, in requests to all objects (none). For one that varies, give each length and "
     "how often it comes: 100:3,5000:1."},
    {"poisson", FLAG_SWITCH, AT(poisson),
     .help = "The timer is a time in which R requests arrive on average."},
    {"trace", FLAG_TEXT, AT(trace), "FILE",
     "Take the objects from this trace or log, in place of --zipf and --objects."},
    {"json", FLAG_SWITCH, AT(json), .help = "Print JSON."},
};

/* Returns how many intervals `text` lists, or 0 if it is no such list. */
static size_t parse_intervals(const char *text, struct interval intervals[MAX_INTERVALS])
{
    for (size_t count = 1; count <= MAX_INTERVALS; count++) {
        char *end;
        double length = strtod(text, &end), share = 1;
        if (end == text || length != floor(length) || length < 0 || length > MAX_TIMER)
            return 0;
        if (*end == ':')
            share = strtod(end + 1, &end);
        else if (count > 1 || *end) /* or 10,000 would be two lengths */
            return 0;
        if (!(share > 0 && share <= MAX_TIMER))
            return 0;
        intervals[count - 1] = (struct interval){length, share};
        if (*end != ',')
            return *end ? 0 : count;
        text = end + 1;
    }
    return 0;
}

static void print_result(double hit_ratio, double characteristic_time, bool json)
{
    if (json) {
        output_json(json_pack("{so so}", "hit_ratio", json_figure(hit_ratio), "characteristic_time",
                              json_figure(characteristic_time)));
        return;
    }
    printf("hit ratio            %s\n", format_ratio(hit_ratio).text);
    if (isfinite(characteristic_time))
        printf("characteristic time  %.0f requests\n", characteristic_time);
}

/* Returns FLAGS_PARSED, or else the exit status. */
static int find_objects(const char *command, const struct validity_flags *flags, double timer,
                        struct census *census)
{
    const struct catalogue_flags *catalogue = &flags->catalogue;
    if (!flags->trace)
        return catalogue_build(command, catalogue, &census->popularity);
    if (!isnan(catalogue->zipf) || catalogue->objects || !catalogue->capacity)
        return usage_error(command, "--trace takes --capacity, but not --zipf or --objects");
    uint64_t period = isinf(timer) ? UINT64_MAX : (uint64_t)timer + 1;
    return census_take(flags->trace, catalogue->capacity, period, census) ? FLAGS_PARSED
                                                                          : EXIT_FAILURE;
}

static int run(const char *command, const struct validity_flags *flags,
               const struct interval *intervals, size_t count)
{
    struct census census = {0};
    int status = find_objects(command, flags, intervals[0].requests, &census);
    if (status != FLAGS_PARSED)
        return status;
    struct validity_cache cache = flags->cache;
    cache.popularity = &census.popularity;
    cache.capacity = flags->catalogue.capacity;
    struct validity_result result = {census.periodic_hit_ratio, INFINITY};
    bool counted = flags->trace && cache.policy == VALIDITY_LFU &&
                   cache.validation == VALIDATION_PR && count == 1;
    if (!counted)
        result = validity_solve(&cache, intervals, count);
    popularity_free(&census.popularity);
    print_result(result.hit_ratio, result.characteristic_time, flags->json);
    return EXIT_SUCCESS;
}

int validity_command(int argc, char **argv)
{
    struct validity_flags flags = {.cache.policy = VALIDITY_LRU};
    const struct flag_group groups[] = {
        {"Flags", validity_flags, COUNT_OF(validity_flags), &flags},
        catalogue_flag_group(&flags.catalogue),
    };
    struct command_line line = {
        .name = "model validity",
        .summary = "Computes the hit ratio of a cache whose objects stay valid for a limited time.",
        .groups = groups,
        .group_count = COUNT_OF(groups),
    };
    int status = flags_parse(&line, argc, argv);
    if (status != FLAGS_PARSED)
        return status;

    struct interval intervals[MAX_INTERVALS] = {{INFINITY, 1}};
    size_t count = flags.timer ? parse_intervals(flags.timer, intervals) : 1;
    if (count == 0)
        return usage_error(line.name,
                           "--valid-requests cannot be \"%s\"; write a whole number, such as 1000, "
                           "or up to %d lengths with weights, such as 100:3,5000:1",
                           flags.timer, MAX_INTERVALS);
    if (flags.poisson && (!flags.timer || count > 1))
        return usage_error(line.name, "--poisson needs --valid-requests with one length");
    if (flags.poisson)
        count = validity_poisson_intervals(intervals[0].requests, intervals);
    return run(line.name, &flags, intervals, count);
}
