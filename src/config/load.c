/* A configuration's life: read into a draft, assembled, checked and freed. */
#include <stdlib.h>

#include "config/draft.h"
#include "config/rule_index.h"
#include "config/rule_match.h"

static void open_implied_sections(struct draft *draft)
{
    for (enum config_section kind = 0; kind < SECTION_COUNT; kind++)
        if (config_sections[kind].most == 1)
            draft_open(draft, kind, VIEW(""), (struct place){0});
    draft_open(draft, SECTION_TYPE, VIEW("default"), (struct place){0});
}

_Static_assert(offsetof(struct tls_config, name) == 0 &&
                   offsetof(struct origin_config, name) == 0 &&
                   offsetof(struct type_config, name) == 0 &&
                   offsetof(struct rule_config, name) == 0,
               "gather() writes the name first");

/* The sections of one kind as an array, with the first `to_end` of them moved to its end. */
static void *gather(struct draft *draft, enum config_section kind, size_t size, size_t to_end)
{
    size_t count = draft->counts[kind], i = count - to_end;
    char *items = config_alloc(draft->memory, count * size);
    for (struct section *section = draft->sections[kind]; items && section;
         section = section->next) {
        char *item = items + i++ % count * size;
        memcpy(item, &section->values, size);
        memcpy(item, &section->name, sizeof section->name);
    }
    return items;
}

/* A default bound must not cut short a timer that the operator chose. */
static void derive_defaults(struct draft *draft)
{
    struct cache_config *cache = &draft->sections[SECTION_CACHE]->values.cache;
    if (cache->max_object_size == 0)
        cache->max_object_size = cache->memory / 4;
    for (struct section *section = draft->sections[SECTION_ORIGIN]; section;
         section = section->next) {
        struct origin_config *origin = &section->values.origin;
        origin->hosts_off = origin->hosts.count == 0 && section_has(section, &origin->hosts);
    }
    for (struct section *type = draft->sections[SECTION_TYPE]; type; type = type->next) {
        struct policy_settings *policy = &type->values.type.policy;
        policy->prefer = cache->prefer;
        if (policy->ttl > policy->max_ttl && !section_has(type, &policy->max_ttl))
            policy->max_ttl = policy->ttl;
    }
}

/* -1 if there is none. */
static int find_origin(const struct draft *draft, const char *name)
{
    const struct section *origin = name ? draft->sections[SECTION_ORIGIN] : NULL;
    for (int i = 0; origin; origin = origin->next, i++)
        if (strcmp(origin->name, name) == 0)
            return i;
    return -1;
}

static void complete_rules(struct draft *draft)
{
    for (struct section *section = draft->sections[SECTION_RULE]; section;
         section = section->next) {
        struct rule_config *rule = &section->values.rule;
        rule->file = section->opened.file->path;
        rule->line = section->opened.line;
        rule->origin = find_origin(draft, rule->origin_name);
        rule->keep_cookies_set = section_has(section, &rule->keep_cookies);
        if (rule->rate_burst == 0)
            rule->rate_burst = rule->default_burst;
        rule_prepare(rule);
    }
}

static struct config *assemble(struct draft *draft)
{
    struct config *config = config_alloc(draft->memory, sizeof *config);
    if (draft->memory->failed)
        return NULL;
    draft_inherit(draft);
    derive_defaults(draft);
    complete_rules(draft);
    *config = (struct config){
        .server = draft->sections[SECTION_SERVER]->values.server,
        .admin = draft->sections[SECTION_ADMIN]->values.admin,
        .cache = draft->sections[SECTION_CACHE]->values.cache,
        .fleet = draft->sections[SECTION_FLEET]->values.fleet,
        .certificates = gather(draft, SECTION_TLS, sizeof(struct tls_config), 0),
        .certificate_count = draft->counts[SECTION_TLS],
        .origins = gather(draft, SECTION_ORIGIN, sizeof(struct origin_config), 0),
        .origin_count = draft->counts[SECTION_ORIGIN],
        .types = gather(draft, SECTION_TYPE, sizeof(struct type_config), 1),
        .type_count = draft->counts[SECTION_TYPE],
        .rules = gather(draft, SECTION_RULE, sizeof(struct rule_config), 0),
        .rule_count = draft->counts[SECTION_RULE],
        .warnings = config_copy(draft->memory, buffer_view(&draft->warnings), false),
        .memory = draft->memory,
    };
    if (config->origins)
        config->host_index = host_index_build(config->origins, config->origin_count, draft->memory);
    if (config->rules)
        config->rule_index = rule_index_build(config->rules, config->rule_count, draft->memory);
    return draft->memory->failed ? NULL : config;
}

static void free_memory(struct config_memory *memory)
{
    if (memory)
        config_memory_release(memory);
    free(memory);
}

struct config *config_load(const struct config_source *source, struct buffer *errors)
{
    struct draft draft = {.source = source, .errors = errors};
    draft.memory = calloc(1, sizeof *draft.memory);
    struct config *config = NULL;
    if (draft.memory) {
        open_implied_sections(&draft);
        config = draft_read(&draft) ? assemble(&draft) : NULL;
    }
    if (config && !source->types_only) {
        draft_check_serving(&draft, config);
        draft_check_rules(&draft);
    }
    if (config)
        draft_check_types(&draft);
    if (!draft.memory || draft.memory->failed)
        draft_error(&draft, (struct place){0}, "out of memory; try again");
    buffer_free(&draft.warnings);
    config_memory_release(&draft.section_memory);
    if (draft.error_count == 0)
        return config;
    free_memory(draft.memory);
    return NULL;
}

void config_free(struct config *config)
{
    if (config)
        free_memory(config->memory);
}
