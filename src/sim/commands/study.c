#include "sim/commands/study.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

#include "base/check.h"
#include "base/log.h"
#include "config/keys.h"

#define AT(member) .offset = offsetof(struct study, member)

static const struct flag common_flags[] = {
    {"config", FLAG_TEXT, AT(config_path), "FILE",
     "Take the types from this ttlproxy.conf. A key given as a flag is set in every type.",
     .letter = 'c'},
    {"type", FLAG_TEXT, AT(only_type), "NAME",
     "Use only the requests of this type, from the configuration or the trace's type column."},
    {"valid-requests", FLAG_COUNT, AT(setup.valid_requests), "N",
     "The validity timer as a count of requests, in place of --valid-for.", .positive = true},
    {"warmup", FLAG_COUNT, AT(setup.warmup), "N", "Leave the first N requests out of the figures."},
    {"overhead", FLAG_SIZE, AT(setup.overhead), "SIZE",
     "What each object costs beside its body; it counts as metadata, and priced weighs it (0; 512 "
     "for advise)."},
    {"seed", FLAG_COUNT, AT(setup.seed), "N", "For the policies that draw lots (0)."},
    {"json", FLAG_SWITCH, AT(json), .help = "Print JSON in place of a table."},
};

static const struct flag step_flags[] = {
    {"step", FLAG_CHOICE, AT(step), "automatic|constant|decaying",
     "How the timer's step is chosen. The daemon's is automatic."},
    {"step-size", FLAG_NUMBER, AT(step_size), "SECONDS",
     "The constant step, or the first of the decaying ones (0.01).", .positive = true},
    {"size-step-size", FLAG_NUMBER, AT(size_step_size), "NUMBER",
     "The step of f-ttl's shallow share under a size target (automatic).", .positive = true},
};

static const double papers_step_size = 0.01;

/* A trace has no headers, so the keys that deal with those would do nothing. */
static bool is_simulated(const struct config_key *key)
{
    if (key->section == SECTION_CACHE)
        return key->offset == offsetof(struct cache_config, prefer);
    size_t policy = offsetof(struct type_config, policy);
    return key->section == SECTION_TYPE &&
           ((key->offset >= policy && key->offset < policy + sizeof(struct policy_settings)) ||
            key->offset == offsetof(struct type_config, cache.validation) ||
            key->offset == offsetof(struct type_config, cache.valid_for) ||
            key->offset == offsetof(struct type_config, cache.period_offset));
}

static bool lists(struct view words, const char *word)
{
    while (words.len > 0)
        if (view_equals(view_split(&words, ' '), view_of(word)))
            return true;
    return false;
}

static void offer_key(struct study *study, const struct config_key *key)
{
    size_t index = study->key_count++;
    CHECK(index < STUDY_KEYS_MAX);
    struct buffer *help = &study->key_texts[index];
    buffer_add(help, view_of(key->help));
    if (strcmp(key->name, "policy") == 0) {
        buffer_add(help, VIEW(" One of "));
        algorithm_add_names(help);
        buffer_add_char(help, '.');
    }
    if (key->preset)
        buffer_printf(help, " The default is %s.", key->preset);
    study->key_flags[index] =
        (struct flag){key->name, FLAG_TEXT, index * sizeof(const char *),
                      key->words ? "NAME" : key->kind->placeholder, .help = buffer_text(help)};
}

/* NULL if the key is not offered. */
static const char **key_value(struct study *study, const char *name)
{
    for (size_t i = 0; i < study->key_count; i++)
        if (strcmp(study->key_flags[i].name, name) == 0)
            return &study->key_values[i];
    return NULL;
}

bool study_is_given(struct study *study, const char *key)
{
    const char **value = key_value(study, key);
    return value && *value;
}

void study_add_given_bounds(const struct study *study, struct buffer *out)
{
    for (size_t i = 0; i < study->key_count; i++) {
        const char *key = study->key_flags[i].name;
        if (study->key_values[i] && !lists(VIEW(STUDY_RATIO_KEYS " prefer"), key))
            buffer_printf(out, "%s = %s\n", key, study->key_values[i]);
    }
}

int study_refuse_policy(const struct study *study, struct view name)
{
    struct buffer names = {0};
    algorithm_add_names(&names);
    usage_error(study->command, "there is no policy \"%.*s\"; choose from %s", VIEW_ARGS(name),
                buffer_text(&names));
    buffer_free(&names);
    return EXIT_USAGE;
}

/* The configuration knows only the daemon's policies, so the others are taken from it here. */
static int take_algorithm(struct study *study)
{
    static const char *const timers_keys[] = {
        "target_size", "target_normalized_size", "min_ttl", "max_ttl", "ttl", "stages", "max_size",
        "prefer"};
    if (!study_is_given(study, "policy"))
        return FLAGS_PARSED;
    const char **name = key_value(study, "policy");
    const struct algorithm *algorithm = algorithm_named(view_of(*name));
    if (!algorithm)
        return study_refuse_policy(study, view_of(*name));
    if (algorithm->in_daemon)
        return FLAGS_PARSED;
    *name = NULL;
    study->setup.algorithm = algorithm;
    for (size_t i = 0; i < COUNT_OF(timers_keys); i++)
        if (study_is_given(study, timers_keys[i]))
            return usage_error(study->command,
                               "%s has no effect with %s; give --memory, --target-ohr or "
                               "--target-bhr",
                               flag_spelling(timers_keys[i]).text, algorithm->name);
    return FLAGS_PARSED;
}

/* Loads the configuration again, with each key that was given set in each type. */
static struct config *load_with_flags(const struct study *study, struct buffer *errors)
{
    const struct config *config = study->config;
    struct flag_spelling flags[STUDY_KEYS_MAX];
    struct buffer sections[CONFIG_TYPES_MAX + 1] = {0};
    struct config_override *overrides =
        allocate(config->type_count * study->key_count, sizeof *overrides);
    size_t count = 0;
    for (size_t type = 0; type < config->type_count; type++) {
        buffer_printf(&sections[type], "type %s", config->types[type].name);
        for (size_t i = 0; i < study->key_count; i++) {
            const char *key = study->key_flags[i].name;
            flags[i] = flag_spelling(key);
            bool of_cache = !config_key_named(SECTION_TYPE, view_of(key));
            if (study->key_values[i] && (!of_cache || type == 0))
                overrides[count++] = (struct config_override){
                    flags[i].text, of_cache ? "cache" : buffer_text(&sections[type]), key,
                    study->key_values[i]};
        }
    }
    struct config *loaded =
        config_load(&(struct config_source){study->config_path, overrides, count, true}, errors);
    for (size_t type = 0; type < config->type_count; type++)
        buffer_free(&sections[type]);
    free(overrides);
    return loaded;
}

static int load_config(struct study *study)
{
    struct buffer errors = {0};
    int failure = EXIT_FAILURE;
    study->config = config_load(
        &(struct config_source){.path = study->config_path, .types_only = true}, &errors);
    if (study->config) {
        struct config *with_flags = load_with_flags(study, &errors);
        config_free(study->config);
        study->config = with_flags;
        failure = EXIT_USAGE;
    }
    fputs(buffer_text(&errors), stderr);
    buffer_free(&errors);
    return study->config ? FLAGS_PARSED : failure;
}

static int check_flags(struct study *study)
{
    if (study->setup.valid_requests > 0 && study_is_given(study, "valid_for"))
        return usage_error(study->command, "give --valid-for or --valid-requests, not both");
    if (study->step == STEP_AUTOMATIC && study->step_size > 0)
        return usage_error(study->command, "--step-size needs --step constant or --step decaying");
    return FLAGS_PARSED;
}

static void join_origins(const struct study *study)
{
    for (size_t i = 0; i < study->config->type_count; i++) {
        struct type_config *type = &study->config->types[i];
        if (type->per_origin)
            log_warning("%s does not heed per_origin: it takes the origins of type %s together; "
                        "replay shows each one",
                        study->command, type->name);
        type->per_origin = false;
    }
}

static void make_types(struct study *study)
{
    const struct type_names *names = trace_types(study->trace);
    size_t count = study->config_path ? type_count(names) : 1;
    study->types = allocate(count, sizeof *study->types);
    for (size_t i = 0; i < count; i++) {
        study->types[i] = study->config->types[type_section(names, i)];
        if (study->types[i].per_origin)
            study->types[i].name = type_name(names, i);
        struct policy_settings *policy = &study->types[i].policy;
        policy->step = study->step;
        policy->step_size = study->step_size > 0 ? study->step_size : papers_step_size;
        policy->size_step_size = study->size_step_size;
    }
    study->setup.types = study->types;
    study->setup.type_count = count;
}

static bool narrow_to_one_type(struct study *study)
{
    if (!trace_store(study->trace))
        return false;
    int type = type_named(trace_types(study->trace), view_of(study->only_type));
    struct trace *part = type >= 0 ? trace_select(study->trace, type) : NULL;
    study->whole_trace = study->trace;
    study->trace = part;
    if (!part || trace_summary(part)->requests == 0) {
        log_error("no request is of type \"%s\"; replay without --type lists the types",
                  study->only_type);
        return false;
    }
    study->setup.types += study->config_path ? type : 0;
    study->setup.type_count = 1;
    return true;
}

static bool has_flag(const struct flag_group *group, const char *name)
{
    for (size_t i = 0; i < group->count; i++)
        if (strcmp(group->flags[i].name, name) == 0)
            return true;
    return false;
}

/* They would be unknown flags, and the nearest known one would mislead. */
static int refuse_withheld(const struct command_line *line, const char *withheld, int argc,
                           char **argv)
{
    for (size_t key = 0; key < config_key_count; key++) {
        if (!lists(view_of(withheld), config_keys[key].name) ||
            has_flag(&line->groups[0], config_keys[key].name))
            continue;
        struct flag_spelling flag = flag_spelling(config_keys[key].name);
        for (int i = 1; i < argc; i++) {
            struct view word = view_of(argv[i]);
            if (view_equals(view_split(&word, '='), view_of(flag.text)))
                return usage_error(line->name,
                                   "%s has no effect with %s, which tries policies and targets "
                                   "itself; replay takes it",
                                   flag.text, line->name);
        }
    }
    return FLAGS_PARSED;
}

int study_begin(struct study *study, struct command_line *line, const char *withheld, int argc,
                char **argv)
{
    study->command = line->name;
    for (size_t i = 0; i < config_key_count; i++)
        if (is_simulated(&config_keys[i]) && !lists(view_of(withheld), config_keys[i].name))
            offer_key(study, &config_keys[i]);
    const struct flag_group groups[] = {
        line->groups[0],
        {"A type's keys, as in ttlproxy.conf", study->key_flags, study->key_count,
         study->key_values},
        {"The steps of Basu et al.", step_flags, COUNT_OF(step_flags), study},
        {"Other flags", common_flags, COUNT_OF(common_flags), study},
    };
    struct command_line whole = *line;
    whole.groups = groups;
    whole.group_count = COUNT_OF(groups);

    int status = refuse_withheld(line, withheld, argc, argv);
    if (status == FLAGS_PARSED)
        status = flags_parse(&whole, argc, argv);
    if (status == FLAGS_PARSED)
        status = take_algorithm(study);
    if (status == FLAGS_PARSED)
        status = load_config(study);
    if (status == FLAGS_PARSED)
        status = check_flags(study);
    if (status != FLAGS_PARSED)
        return status;
    if (study->joins_origins)
        join_origins(study);
    study->trace = trace_open(whole.operand_values, whole.operand_count,
                              study->config_path ? study->config : NULL);
    if (!study->trace)
        return EXIT_FAILURE;
    make_types(study);
    return !study->only_type || narrow_to_one_type(study) ? FLAGS_PARSED : EXIT_FAILURE;
}

void study_end(struct study *study)
{
    trace_close(study->trace);
    trace_close(study->whole_trace);
    free(study->types);
    config_free(study->config);
    for (size_t i = 0; i < study->key_count; i++)
        buffer_free(&study->key_texts[i]);
}

bool study_check(const struct study *study)
{
    if (!trace_is_sound(study->trace))
        return false;
    uint64_t requests = trace_summary(study->trace)->requests;
    if (requests <= study->setup.warmup)
        log_error("--warmup leaves nothing to measure: there are %" PRIu64 " requests", requests);
    return requests > study->setup.warmup;
}

bool study_store(struct study *study)
{
    trace_store(study->trace);
    return study_check(study);
}
