/* Fills a draft from the file's lines and the command line's overrides. */
#include "base/check.h"
#include "config/draft.h"
#include "config/ini_file.h"
#include "config/nearest.h"
#include "http/url.h"

enum {
    SECTION_NAME_MAX = 200
};

struct reading {
    struct draft *draft;
    struct section *section; /* NULL before the first, and under one that was refused */
    const struct source_file *file;
    bool any_title;
    bool lacks_include; /* nothing more is included, and no check would be fair */
};

static file_reader read_file;

/* Leaves the section's name in `title`. SECTION_COUNT after an error. */
static enum config_section take_kind(struct draft *draft, struct view *title, struct place place)
{
    struct nearest nearest = {.typed = view_take_word(title)};
    *title = ini_unquote(*title);
    for (enum config_section kind = 0; kind < SECTION_COUNT; kind++) {
        nearest_offer(&nearest, config_sections[kind].name);
        if (nearest.distance == 0)
            return kind;
    }
    struct excerpt typed = excerpt_of(nearest.typed);
    if (nearest_is_close(&nearest))
        draft_error(draft, place, "unknown section [%s]; did you mean [%s]?", typed.text,
                    nearest.word);
    else
        draft_error(draft, place,
                    "unknown section [%s]; write [server], [admin], [cache], [fleet], [tls NAME], "
                    "[origin NAME], [type NAME] or [rule NAME]",
                    typed.text);
    return SECTION_COUNT;
}

/* [rule +NAME] adds to a rule, such as a recipe's. Without the sign, two rules that share a name by
 * chance would merge. */
static struct section *reopen_rule(struct draft *draft, struct view name, struct place place)
{
    struct section *rule = draft_find(draft, SECTION_RULE, name);
    if (!rule)
        draft_error(draft, place, "there is no [rule %s] above this line to add to",
                    excerpt_of(name).text);
    return rule;
}

static struct section *open_named(struct draft *draft, enum config_section kind, struct view name,
                                  struct place place)
{
    const struct config_section_info *info = &config_sections[kind];
    if (kind == SECTION_RULE && view_starts_with(name, VIEW("+")))
        return reopen_rule(draft, view_skip(name, 1), place);
    const struct section *twin = kind == SECTION_RULE ? draft_find(draft, kind, name) : NULL;
    if (info->most == 1 && name.len > 0)
        draft_error(draft, place, "this section takes no name; write [%s]", info->name);
    else if (kind == SECTION_TYPE && name.len == 0)
        draft_error(draft, place, "the type has no name; write [type default] or [type NAME]");
    else if (kind == SECTION_RULE && name.len == 0)
        draft_error(draft, place, "the rule has no name; write [rule NAME]");
    else if (twin)
        draft_error(draft, place,
                    "[rule %s] is already on %s; give each rule a name of its own, or write [rule "
                    "+%s] to add to it",
                    twin->name, describe_line(twin->opened, place).text, twin->name);
    else if (!ini_is_plain_name(name, SECTION_NAME_MAX))
        draft_error(draft, place,
                    "\"%s\" cannot name a section; use at most %d ASCII letters, digits, dashes, "
                    "underscores and dots",
                    excerpt_of(name).text, SECTION_NAME_MAX);
    else
        return draft_open(draft, kind, info->most > 1 && name.len == 0 ? VIEW("main") : name,
                          place);
    return NULL;
}

static bool mentions(struct view name, const char *pattern)
{
    return view_matches(name, view_of(pattern), true);
}

/* The key that is spelt most like bypass_cookies is ignore_cookies, which does the opposite. */
static bool asks_for_pass(struct view name)
{
    static const char *const patterns[] = {"*bypass*",         "pass",
                                           "pass_*",           "pass-*",
                                           "*nocache*",        "*no_cache*",
                                           "*no-cache*",       "*uncache*",
                                           "*never_cache*",    "*not_cache*",
                                           "*dont_cache*",     "skip*",
                                           "exclude*",         "*session*cookie*",
                                           "*log*in*cookie*",  "*auth*cookie*",
                                           "*private*cookie*", "*cookie*_pass"};
    for (size_t i = 0; i < COUNT_OF(patterns); i++)
        if (mentions(name, patterns[i]))
            return true;
    return false;
}

static void report_unknown_key(struct draft *draft, const struct section *section, struct view name,
                               struct place place)
{
    struct excerpt typed = excerpt_of(name);
    const char *here = config_sections[section->kind].name;
    struct nearest nearest = {.typed = name};
    for (size_t i = 0; i < config_key_count; i++)
        if (config_keys[i].section == section->kind)
            nearest_offer(&nearest, config_keys[i].name);
    for (enum config_section kind = 0; kind < SECTION_COUNT; kind++) {
        if (config_key_named(kind, name)) {
            draft_error(draft, place, "%s is not a key of [%s]; move it to [%s]", typed.text, here,
                        config_sections[kind].name);
            return;
        }
    }
    if (asks_for_pass(name))
        draft_error(draft, place,
                    "unknown key \"%s\" in [%s]; to keep requests from the cache, write a [rule "
                    "NAME] with %s and cache = pass",
                    typed.text, here,
                    mentions(name, "*cookie*") ? "cookies = NAMES" : "paths, query or cookies,");
    else if (nearest_is_close(&nearest))
        draft_error(draft, place, "unknown key \"%s\" in [%s]; did you mean %s?", typed.text, here,
                    nearest.word);
    else
        draft_error(
            draft, place,
            "unknown key \"%s\" in [%s]; the nearest is %s, and ttlproxy.conf(5) lists them all",
            typed.text, here, nearest.word);
}

static void set_named(struct draft *draft, struct section *section, struct view name,
                      struct view value, struct place place)
{
    const struct config_key *key = config_key_named(section->kind, name);
    if (key) {
        section_set(draft, section, key, value, place);
    } else {
        report_unknown_key(draft, section, name, place);
        section->broken = true;
    }
}

static void on_section(void *context, unsigned line, struct view title)
{
    struct reading *reading = context;
    struct place place = {.file = reading->file, .line = line};
    enum config_section kind = take_kind(reading->draft, &title, place);
    reading->section = kind < SECTION_COUNT ? open_named(reading->draft, kind, title, place) : NULL;
    reading->any_title = true;
    reading->draft->section_lost |= !reading->section;
}

static void on_setting(void *context, unsigned line, struct view name, struct view value)
{
    struct reading *reading = context;
    struct place place = {.file = reading->file, .line = line};
    if (reading->section) {
        set_named(reading->draft, reading->section, name, value, place);
        if (reading->section->kind == SECTION_SERVER && view_equals_nocase(name, VIEW("include")) &&
            value.len > 0 && !reading->lacks_include)
            reading->lacks_include = !draft_include(reading->draft, value, place, read_file);
    } else if (!reading->any_title) {
        enum config_section kind = SECTION_TYPE;
        while (kind > 0 && !config_key_named(kind, name))
            kind--;
        if (!config_key_named(kind, name) && config_key_named(SECTION_RULE, name))
            kind = SECTION_RULE;
        draft_error(reading->draft, place,
                    "\"%s\" stands before any section; put it under one, such as [%s]",
                    excerpt_of(name).text, config_sections[kind].name);
        reading->draft->section_lost = true;
    }
}

static void on_mistake(void *context, unsigned line, const char *message)
{
    struct reading *reading = context;
    draft_error(reading->draft, (struct place){.file = reading->file, .line = line}, "%s", message);
    reading->draft->section_lost = true;
    if (reading->section)
        reading->section->broken = true;
}

static bool read_file(struct draft *draft, const char *path, const struct source_file *includer)
{
    static const struct ini_callbacks callbacks = {on_section, on_setting, on_mistake};
    struct source_file *file = config_alloc(draft->memory, sizeof *file);
    const char *kept_path = config_copy(draft->memory, view_of(path), false);
    if (!file || !kept_path)
        return false;
    *file = (struct source_file){kept_path, includer};
    struct reading reading = {.draft = draft, .file = file};
    return ini_file_read(path, &callbacks, &reading) && !reading.lacks_include;
}

/* A flag for an origin means the file's only origin, whatever that is called. */
static struct section *open_for_override(struct draft *draft, const struct config_override *given)
{
    struct place place = {.flag = given->flag};
    struct view name = view_of(given->section);
    enum config_section kind = take_kind(draft, &name, place);
    CHECK(kind < SECTION_COUNT);
    if (kind != SECTION_ORIGIN || draft->counts[kind] == 0)
        return open_named(draft, kind, name, place);
    if (draft->counts[kind] == 1)
        return draft->sections[kind];
    draft_error(draft, place,
                "the file has %zu origins, and this flag can stand for only one; change the url in "
                "the file",
                draft->counts[kind]);
    return NULL;
}

/* Whoever names an origin on the command line browses to the proxy's own address, a Host that the
 * origin has never heard of. */
static void adopt_url_host(struct draft *draft, struct section *section)
{
    struct origin_config *origin = &section->values.origin;
    struct url url;
    if (!section_place(section, &origin->urls).flag || origin->host_header || section->broken ||
        draft->memory->failed || !url_parse(origin->urls.items[0], &url))
        return;
    struct buffer host = {0};
    url_add_host(&host, url.host, url.secure);
    origin->host_header = config_copy(draft->memory, buffer_view(&host), false);
    draft->memory->failed |= host.failed;
    buffer_free(&host);
}

bool draft_read(struct draft *draft)
{
    const struct config_source *source = draft->source;
    if (source->path && !read_file(draft, source->path, NULL))
        return false;
    for (size_t i = 0; i < source->override_count; i++) {
        const struct config_override *given = &source->overrides[i];
        struct section *section = open_for_override(draft, given);
        if (section)
            set_named(draft, section, view_of(given->key), view_trim(view_of(given->value)),
                      (struct place){.flag = given->flag});
    }
    if (draft->sections[SECTION_ORIGIN])
        adopt_url_host(draft, draft->sections[SECTION_ORIGIN]);
    return true;
}
