/* Puts the text of one setting into its field, and compares fields, by the table of keys. */
#include <stdlib.h>

#include "base/check.h"
#include "config/draft.h"
#include "config/ini_file.h"

/* The layout that view_list, address_list and network_list share. */
struct list {
    char *items;
    size_t count;
};

struct setting {
    struct draft *draft;
    const struct config_key *key;
    struct place place;
    void *field;
    struct value_context context;
};

static struct list load_list(const void *field)
{
    struct list list;
    memcpy(&list, field, sizeof list);
    return list;
}

static size_t field_size(const struct config_key *key)
{
    return key->kind->shape == VALUE_SINGLE ? key->kind->size : sizeof(struct list);
}

/* Room for one more item, or NULL. A list is full whenever its count is a power of two. */
static void *extend_list(struct setting *setting)
{
    struct list list = load_list(setting->field);
    size_t size = setting->key->kind->size;
    if ((list.count & (list.count - 1)) == 0) {
        char *items = config_alloc(setting->draft->memory, (list.count * 2 + 1) * size);
        if (!items)
            return NULL;
        list.items = list.count > 0 ? memcpy(items, list.items, list.count * size) : items;
    }
    list.count++;
    memcpy(setting->field, &list, sizeof list);
    return list.items + (list.count - 1) * size;
}

static double bound(struct setting *setting, const char *text)
{
    uint64_t word;
    double real;
    unsigned count;
    const struct value_kind *kind = setting->key->kind;
    void *value = kind == &kind_size ? (void *)&word : kind == &kind_count ? (void *)&count : &real;
    const char *hint = kind->parse(&setting->context, view_of(text), value);
    CHECK(!hint);
    return kind->magnitude(value);
}

static const char *check_bounds(struct setting *setting, const void *value)
{
    const struct config_key *key = setting->key;
    struct buffer *hint = &setting->context.scratch;
    if (key->min && key->kind->magnitude(value) < bound(setting, key->min))
        buffer_printf(hint, "write at least %s", key->min);
    else if (key->max && key->kind->magnitude(value) > bound(setting, key->max))
        buffer_printf(hint, "write at most %s", key->max);
    else
        return NULL;
    return buffer_text(hint);
}

static bool store_item(struct setting *setting, struct view text)
{
    const struct config_key *key = setting->key;
    void *value = key->kind->shape == VALUE_SINGLE ? setting->field : extend_list(setting);
    if (!value)
        return false;
    buffer_clear(&setting->context.scratch);
    buffer_clear(&setting->context.warning);
    const char *hint;
    if (text.len == 0)
        hint = "remove the line, or give it a value";
    else if (text.data[0] == '"' || text.data[0] == '\'')
        hint = "put one pair of quotes round the whole value, of a kind that it does not hold";
    else if (!(hint = key->kind->parse(&setting->context, text, value)))
        hint = check_bounds(setting, value);
    setting->draft->memory->failed |= setting->context.scratch.failed;
    if (setting->context.warning.len > 0)
        draft_warn(setting->draft, setting->place, buffer_text(&setting->context.warning));
    if (hint)
        draft_error(setting->draft, setting->place, "%s cannot be \"%s\"; %s%s%s", key->name,
                    excerpt_of(text).text, hint, key->zero_word ? ", or " : "",
                    key->zero_word ? key->zero_word : "");
    return !hint;
}

static bool store_words(struct setting *setting, struct view text)
{
    bool good = true, any = false;
    while (text.len > 0) {
        bool is_expression = setting->key->section == SECTION_RULE && text.data[0] == '~';
        const char *gaps = setting->key->kind->keeps_commas || is_expression ? " \t" : " \t,";
        size_t length = 0;
        while (length < text.len && !strchr(gaps, text.data[length]))
            length++;
        if (length > 0) {
            good &= store_item(setting, ini_unquote(view_head(text, length)));
            any = true;
        }
        text = view_skip(text, length + 1);
    }
    return any ? good : store_item(setting, VIEW(""));
}

static bool is_zero_word(const struct config_key *key, struct view text)
{
    return key->zero_word && view_equals_nocase(text, view_of(key->zero_word));
}

static bool store(struct draft *draft, void *field, const struct config_key *key, struct view text,
                  struct place place)
{
    if (is_zero_word(key, text))
        return true;
    struct setting setting = {draft, key, place, field, {.key = key, .memory = draft->memory}};
    setting.context.directory = source_directory(place.file);
    setting.context.check_files = !draft->source->types_only;
    bool good =
        key->kind->shape == VALUE_WORDS ? store_words(&setting, text) : store_item(&setting, text);
    buffer_free(&setting.context.scratch);
    buffer_free(&setting.context.warning);
    return good;
}

static bool may_add(const struct config_key *key, const void *field, struct view text)
{
    return key->kind->shape != VALUE_SINGLE && !is_zero_word(key, text) &&
           (!key->zero_word || load_list(field).count > 0);
}

static bool list_within(struct list part, struct list whole, size_t size)
{
    for (size_t i = 0; i < part.count; i++) {
        size_t j = 0;
        while (j < whole.count && memcmp(part.items + i * size, whole.items + j * size, size) != 0)
            j++;
        if (j == whole.count)
            return false;
    }
    return true;
}

/* A list must hold no pointers, and its order does not count. */
static bool setting_equals(const struct config_key *key, const void *a, const void *b)
{
    size_t size = key->kind->size;
    if (key->kind->is_text)
        return view_equals(view_of(*(const char *const *)a), view_of(*(const char *const *)b));
    if (key->kind->shape == VALUE_SINGLE)
        return memcmp(a, b, size) == 0;
    return list_within(load_list(a), load_list(b), size) &&
           list_within(load_list(b), load_list(a), size);
}

static void report_repeat(struct draft *draft, const struct config_key *key, struct place earlier,
                          struct place place)
{
    if (earlier.flag)
        draft_error(draft, place, "given twice; keep one");
    else
        draft_error(draft, place, "%s is already set on %s; keep one of the two%s", key->name,
                    describe_line(earlier, place).text,
                    earlier.file == place.file || key->section == SECTION_RULE
                        ? ""
                        : ", or choose above the include");
}

/* A value that loses to an outer file's is still checked. Files side by side have to agree. */
static bool check_repeat(struct draft *draft, const void *field, const struct config_key *key,
                         struct view text, struct place earlier, struct place place)
{
    bool overridden = source_includes(earlier.file, place.file);
    /* A rule's keys write beyond their own member, so they cannot be read aside. */
    if (key->section == SECTION_RULE ||
        (!overridden && (earlier.file == place.file || key->kind->shape != VALUE_SINGLE))) {
        report_repeat(draft, key, earlier, place);
        return false;
    }
    void *other = calloc(1, field_size(key));
    draft->memory->failed |= !other;
    bool good = other && store(draft, other, key, text, place);
    if (good && !overridden && !setting_equals(key, field, other)) {
        report_repeat(draft, key, earlier, place);
        good = false;
    }
    free(other);
    return good;
}

void section_set(struct draft *draft, struct section *section, const struct config_key *key,
                 struct view text, struct place place)
{
    void *field = (char *)&section->values + key->offset;
    struct place *earlier = &section->set_at[key - config_keys];
    bool adds = may_add(key, field, text);
    if (!place_is_set(*earlier) || (place.flag && !earlier->flag) ||
        (!adds && source_includes(place.file, earlier->file))) {
        memset(field, 0, field_size(key));
    } else if (!adds) {
        section->broken |= !check_repeat(draft, field, key, text, *earlier, place);
        return;
    }
    *earlier = place;
    section->broken |= !store(draft, field, key, text, place);
}

void section_copy(struct section *to, const struct section *from, const struct config_key *key,
                  struct place place)
{
    memcpy((char *)&to->values + key->offset, (const char *)&from->values + key->offset,
           field_size(key));
    to->set_at[key - config_keys] = place;
}

void section_set_defaults(struct draft *draft, struct section *section)
{
    for (const struct config_key *key = config_keys; key < config_keys + config_key_count; key++) {
        if (key->section != section->kind || !key->preset)
            continue;
        void *field = (char *)&section->values + key->offset;
        bool good = store(draft, field, key, view_of(key->preset), (struct place){0});
        CHECK(good || draft->memory->failed);
    }
}

static const char *field_of(const struct config *config, const struct config_key *key)
{
    const void *const sections[] = {[SECTION_SERVER] = &config->server,
                                    [SECTION_ADMIN] = &config->admin,
                                    [SECTION_CACHE] = &config->cache,
                                    [SECTION_FLEET] = &config->fleet};
    CHECK(key->section < COUNT_OF(sections));
    return (const char *)sections[key->section] + key->offset;
}

bool config_needs_restart(const struct config *running, const struct config *next,
                          struct buffer *out)
{
    bool any = false;
    for (const struct config_key *key = config_keys; key < config_keys + config_key_count; key++) {
        if (!key->needs_restart || setting_equals(key, field_of(running, key), field_of(next, key)))
            continue;
        buffer_printf(out, "%s in [%s] has changed, which needs a restart\n", key->name,
                      config_sections[key->section].name);
        any = true;
    }
    return any;
}
