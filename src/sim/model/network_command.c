/* ttlproxy-sim model network */
#include <stdlib.h>

#include "base/check.h"
#include "base/log.h"
#include "sim/model/arrivals.h"
#include "sim/model/commands.h"
#include "sim/model/eviction.h"
#include "sim/model/line.h"
#include "sim/model/network_file.h"
#include "sim/model/simulation.h"
#include "sim/output.h"

#define DEFAULT_REQUESTS 5000000

enum method {
    METHOD_AUTO,
    METHOD_TRANSFORM,
    METHOD_MAP,
    METHOD_SIMULATION
};

static const char *const method_names[] = {"auto", "transform", "map", "simulation"};

struct network_flags {
    enum method method;
    bool simulate;
    uint64_t requests;
    uint64_t seed;
    bool json;
};

#define AT(member) .offset = offsetof(struct network_flags, member)

static const struct flag network_flags[] = {
    {"method", FLAG_CHOICE, AT(method), "auto|transform|map",
     "The Laplace transform, for a line, or Markov arrival processes. Both are exact; auto takes "
     "the first that applies."},
    {"simulate", FLAG_SWITCH, AT(simulate),
     .help = "Run the network instead. It may then have fixed timers, and any number of states."},
    {"requests", FLAG_COUNT, AT(requests), "N", "How many to simulate (5000000).",
     .positive = true},
    {"seed", FLAG_COUNT, AT(seed), "N", "The same seed gives the same simulation (1)."},
    {"json", FLAG_SWITCH, AT(json), .help = "Print JSON."},
};

static bool timers_are_phase_type(const struct network *network, struct buffer *error)
{
    for (size_t i = 0; i < network->count; i++) {
        const struct node *node = &network->nodes[i];
        if (node->kind != NODE_SOURCE && eviction_phases(node) == 0) {
            buffer_printf(
                error,
                "cache %s has a fixed timer, and the exact methods need a phase-type one, "
                "such as erlang 10 30s",
                node->name);
            return false;
        }
    }
    return true;
}

/* Leaves the method that it used in `method`. */
static bool solve(const struct network *network, enum method *method, struct cache_result *results,
                  struct buffer *error)
{
    if (!timers_are_phase_type(network, error))
        return false;
    if (*method != METHOD_MAP && line_solve(network, results, error)) {
        *method = METHOD_TRANSFORM;
        return true;
    }
    if (*method == METHOD_TRANSFORM)
        return false;
    if (*method == METHOD_AUTO && is_renewal_line(network))
        buffer_printf(error, ", and ");
    else
        buffer_clear(error);
    *method = METHOD_MAP;
    return arrivals_solve(network, results, error);
}

static void print_json(const struct network *network, const struct cache_result *results,
                       enum method method)
{
    json_t *caches = json_object();
    for (size_t i = 0; i < network->count; i++)
        if (network->nodes[i].kind != NODE_SOURCE)
            json_object_set_new(caches, network->nodes[i].name,
                                json_pack("{so so so}", "request_rate",
                                          json_figure(results[i].request_rate), "hit_ratio",
                                          json_figure(results[i].hit_ratio), "occupancy",
                                          json_figure(results[i].occupancy)));
    output_json(json_pack("{ss so so}", "method", method_names[method], "hit_ratio",
                          json_figure(network_hit_ratio(network, results)), "caches", caches));
}

static void print_table(const struct network *network, const struct cache_result *results,
                        enum method method)
{
    int width = (int)strlen("cache");
    for (size_t i = 0; i < network->count; i++)
        if ((int)strlen(network->nodes[i].name) > width)
            width = (int)strlen(network->nodes[i].name);
    printf("%-*s  %10s  %9s  %9s\n", width, "cache", "requests/s", "hit ratio", "occupancy");
    for (size_t i = 0; i < network->count; i++)
        if (network->nodes[i].kind != NODE_SOURCE)
            printf("%-*s  %10.4g  %9s  %9s\n", width, network->nodes[i].name,
                   results[i].request_rate, format_ratio(results[i].hit_ratio).text,
                   format_ratio(results[i].occupancy).text);
    printf("\nThe network's hit ratio is %s (method: %s).\n",
           format_ratio(network_hit_ratio(network, results)).text, method_names[method]);
}

static int run(const char *path, const struct network *network, struct network_flags flags)
{
    struct cache_result results[MAX_NODES];
    struct buffer error = {0};
    bool solved = flags.simulate || solve(network, &flags.method, results, &error);
    if (!solved)
        log_error("%s: %s; --simulate takes any network", path, buffer_text(&error));
    buffer_free(&error);
    if (!solved)
        return EXIT_FAILURE;
    if (flags.simulate) {
        flags.method = METHOD_SIMULATION;
        network_simulate(network, flags.requests ? flags.requests : DEFAULT_REQUESTS, flags.seed,
                         results);
    }
    (flags.json ? print_json : print_table)(network, results, flags.method);
    return EXIT_SUCCESS;
}

int network_command(int argc, char **argv)
{
    struct network_flags flags = {.seed = 1};
    const struct flag_group group = {"Flags", network_flags, COUNT_OF(network_flags), &flags};
    struct command_line line = {
        .name = "model network",
        .operands = "FILE",
        .summary = "Computes the hit ratio and occupancy of each cache in the network that FILE "
                   "describes:\n\n"
                   "  [source users]\n"
                   "  rate = 2/s\n"
                   "  to = edge\n\n"
                   "  [cache edge]\n"
                   "  policy = r              ; or sigma, min (with valid_for), staged (with "
                   "stages)\n"
                   "  ttl = exponential 1s    ; or erlang 4 1s, or fixed 1s with --simulate\n"
                   "  to = origin             ; or another cache, or several: 70% east, 30% west",
        .groups = &group,
        .group_count = 1,
    };
    int status = flags_parse(&line, argc, argv);
    if (status != FLAGS_PARSED)
        return status;
    if (line.operand_count > 1)
        return usage_error(line.name, "give one file");
    if (flags.simulate && flags.method != METHOD_AUTO)
        return usage_error(line.name, "give --method or --simulate, not both");
    if (!flags.simulate && flags.requests)
        return usage_error(line.name, "--requests needs --simulate");

    struct network network;
    struct buffer errors = {0};
    if (network_read(line.operand_values[0], &network, &errors)) {
        status = run(line.operand_values[0], &network, flags);
        network_free(&network);
    } else {
        fputs(buffer_text(&errors), stderr);
        status = EXIT_FAILURE;
    }
    buffer_free(&errors);
    return status;
}
