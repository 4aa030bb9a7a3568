/* ttlproxy-sim advise */
#include <inttypes.h>
#include <math.h>
#include <stdlib.h>

#include "base/check.h"
#include "base/log.h"
#include "config/keys.h"
#include "sim/commands/advise_report.h"
#include "sim/commands/commands.h"
#include "sim/output.h"

enum {
    /* The store's record, a key and a response head, of the sizes usual on the web. */
    DAEMON_OVERHEAD = 512
};

static const struct flag advise_flags[] = {
    {"memory", FLAG_SIZE, 0, "SIZE",
     "Advise the highest floors that hold in this much, as the daemon counts it.",
     .positive = true},
};

static const struct config_key *cache_key(const char *name)
{
    const struct config_key *key = config_key_named(SECTION_CACHE, view_of(name));
    CHECK(key);
    return key;
}

static void add_origin_load(struct buffer *out, const struct plan *plan, bool by_bytes)
{
    double load = plan_origin_load(plan, by_bytes);
    if (load > 1)
        buffer_printf(out,
                      "; This fetches %.1f%% more %s from the origin than no floor or target does "
                      "in this memory.\n",
                      fmax(100 * (load - 1), 0.1), by_bytes ? "bytes" : "responses");
}

static void add_cache(struct buffer *out, const struct study *study, const struct plan *plan)
{
    struct unit_text memory = format_size((double)plan->memory);
    uint64_t as_written;
    if (parse_size(view_of(memory.text), &as_written) || as_written != plan->memory)
        snprintf(memory.text, sizeof memory.text, "%" PRIu64, plan->memory);
    buffer_printf(out, "[cache]\nmemory = %s\n", memory.text);
    enum preference prefer = study->setup.types[0].policy.prefer;
    if (prefer != PREFER_BOTH)
        buffer_printf(out, "prefer = %s\n", cache_key("prefer")->words[prefer]);
    add_origin_load(out, plan, false);
    add_origin_load(out, plan, true);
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

static void add_target(struct buffer *out, const struct type_config *type,
                       const struct type_plan *plan)
{
    const struct algorithm *algorithm = plan->advice->choice.sweep->algorithm;
    struct target target = plan->target;
    buffer_printf(out, "policy = %s\n", algorithm->name);
    if (policy_has(algorithm->kind, TRAIT_STAGES))
        buffer_printf(out, "stages = %u\n", type->policy.stages);
    buffer_printf(out, "%s_%s = %.6g%%\n", target.is_floor ? "min" : "target",
                  target.by_bytes ? "bhr" : "ohr", 100 * target.ratio);
}

static void add_type(struct buffer *out, const struct study *study, const struct plan *whole,
                     size_t index)
{
    const struct type_config *type = &study->setup.types[index];
    const struct type_plan *plan = &whole->types[index];
    const struct type_outcome *expected = &whole->expected.outcome.types[index];
    buffer_printf(out, "\n[type %s]\n", type->name);
    add_matcher(out, "hosts", type->hosts);
    add_matcher(out, "paths", type->paths);
    add_matcher(out, "content_types", type->content_types);
    study_add_given_bounds(study, out);
    if (study->config_path)
        buffer_add(out,
                   VIEW("; Keep its other keys, except for its old policy, floor and targets.\n"));
    if (plan->target.ratio == 0) {
        buffer_printf(out, "; No floor%s.\n",
                      plan->advice ? " could be met, so it lives in spare memory"
                                   : ", for want of requests");
        return;
    }
    buffer_printf(out, "; Reached OHR %s and BHR %s, with a mean of %s of bodies reserved.\n",
                  format_ratio(hit_counts_ratio(&expected->counts, false)).text,
                  format_ratio(hit_counts_ratio(&expected->counts, true)).text,
                  format_size(expected->mean_reserved).text);
    add_target(out, type, plan);
}

static void warn_if_unreachable(const struct type_config *type, const struct type_plan *plan,
                                uint64_t memory)
{
    if (plan->advice && plan->advice->wanted.ratio > 0 && plan->target.ratio == 0)
        log_warning("type %s cannot reach %s on this traffic%s", type->name,
                    format_ratio(plan->advice->wanted.ratio).text,
                    memory > 0 ? " in that memory" : "");
}

static int run(struct study *study, uint64_t memory)
{
    const char *least_text = cache_key("memory")->min;
    uint64_t least;
    if (memory > 0 && !parse_size(view_of(least_text), &least) && memory < least)
        return usage_error(study->command, "--memory must be at least %s, as the daemon's must",
                           least_text);
    if (!study_store(study))
        return EXIT_FAILURE;
    struct plan *plan = plan_new(study->trace, &study->setup, memory);
    struct buffer config = {0};
    add_cache(&config, study, plan);
    for (size_t i = 0; i < plan->type_count; i++) {
        warn_if_unreachable(&study->setup.types[i], &plan->types[i], memory);
        add_type(&config, study, plan, i);
    }
    (study->json ? advise_print_json : advise_print_table)(study, plan, buffer_text(&config));
    buffer_free(&config);
    plan_free(plan);
    return EXIT_SUCCESS;
}

int advise_command(int argc, char **argv)
{
    uint64_t memory = 0;
    struct command_line line = {
        .name = "advise",
        .operands = "LOG...",
        .summary =
            "Prints the highest hit ratios that an access log allows, the memory that each "
            "floor reserves, and\na floor and a memory to paste into ttlproxy.conf. With -c, it "
            "does so for each type of that file.",
        .groups = &(struct flag_group){"Flags", advise_flags, COUNT_OF(advise_flags), &memory},
    };
    struct study study = {.setup.overhead = DAEMON_OVERHEAD, .joins_origins = true};
    int status = study_begin(&study, &line, STUDY_SWEPT_KEYS, argc, argv);
    if (status == FLAGS_PARSED)
        status = run(&study, memory);
    study_end(&study);
    return status;
}
