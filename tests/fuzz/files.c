/* The files that operators hand us. */
#include <math.h>

#include "config/rule.h"
#include "sim/input/trace.h"
#include "targets.h"

static void count_rule(void *count, const struct rule_config *rule)
{
    (void)rule;
    ++*(size_t *)count;
}

/* The index by host finds what trying every rule would. */
static void match_rules(const struct config *config)
{
    struct field items[2];
    struct fields fields = FIELDS_ON(items);
    CHECK(block_parse(VIEW("Cookie: a=b; session_c\r\nUser-Agent: bot\r\n"), &fields));
    struct rule_subject subject = {.host = VIEW("a.b.example:81"),
                                   .path = VIEW("/assets/a"),
                                   .query = VIEW("a=%62&c"),
                                   .method = VIEW("GET"),
                                   .fields = &fields};
    size_t indexed = 0, tried = 0;
    const struct rule_config *stopped = config_match_rules(config, &subject, count_rule, &indexed);
    for (size_t i = 0; i < config->rule_count && &config->rules[i] != stopped; i++) {
        const char *key;
        tried += rule_test(&config->rules[i], &subject, &key) == MATCH_YES;
    }
    CHECK(indexed == tried);
}

void fuzz_config(struct view input)
{
    const char *path = file_holding(input);
    struct buffer errors = {0};
    struct config *config = config_load(&(struct config_source){.path = path}, &errors);
    CHECK(!config == (errors.len > 0));
    for (struct view lines = buffer_view(&errors); lines.len > 0;)
        CHECK(view_starts_with(view_split(&lines, '\n'), view_of(path)));
    if (config) {
        CHECK(!config_needs_restart(config, config, &errors));
        CHECK(config_find_origin(config, VIEW("a.example:81")) < (int)config->origin_count);
        CHECK(config_find_type(config, VIEW("a"), VIEW("/a?b"), VIEW("c/d")) < config->type_count);
        CHECK(strcmp(config->types[config->type_count - 1].name, "default") == 0);
        match_rules(config);
    }
    config_free(config);
    buffer_free(&errors);
}

void fuzz_log(struct view input)
{
    static struct sim_request batch[TRACE_BATCH];
    char *path = file_holding(input);
    struct trace *trace = trace_open(&path, 1, NULL);
    double time = 0;
    uint64_t read = 0;
    for (size_t count; trace && (count = trace_read(trace, read, batch)) > 0; read += count) {
        for (size_t i = 0; i < count; i++) {
            CHECK(isfinite(batch[i].time) && batch[i].time >= time);
            CHECK(batch[i].object < trace_summary(trace)->objects);
            time = batch[i].time;
        }
    }
    trace_close(trace);
}
