#include "config/draft.h"

#include <stdarg.h>
#include <stdio.h>

#include "base/check.h"

enum {
    ERRORS_SHOWN_MAX = 200, /* more means that this is some other kind of file */
    EXCERPT_MAX = 64
};

struct path_text printable_path(const char *path)
{
    struct path_text out = {{0}};
    for (size_t i = 0; path[i] && i < sizeof out.text - 1; i++)
        out.text[i] = (unsigned char)path[i] < ' ' || path[i] == 0x7F ? '?' : path[i];
    return out;
}

struct path_text describe_line(struct place place, struct place from)
{
    struct path_text out;
    bool elsewhere = place.file && place.file != from.file;
    snprintf(out.text, sizeof out.text, "line %u%s%.1000s", place.line, elsewhere ? " of " : "",
             elsewhere ? printable_path(place.file->path).text : "");
    return out;
}

static void add_message(struct buffer *out, const struct draft *draft, struct place place,
                        const char *message)
{
    const char *path = place.file ? place.file->path : draft->source->path;
    buffer_printf(out, "%s",
                  place.flag ? place.flag
                  : path     ? printable_path(path).text
                             : "command line");
    if (place.line > 0)
        buffer_printf(out, ":%u", place.line);
    buffer_printf(out, ": %s\n", message);
}

void draft_warn(struct draft *draft, struct place place, const char *message)
{
    add_message(&draft->warnings, draft, place, message);
}

void draft_error(struct draft *draft, struct place place, const char *format, ...)
{
    if (draft->error_count++ > ERRORS_SHOWN_MAX)
        return;
    char message[2048] = "too many mistakes to list; mend those above first";
    va_list arguments;
    va_start(arguments, format);
    if (draft->error_count <= ERRORS_SHOWN_MAX)
        vsnprintf(message, sizeof message, format, arguments);
    va_end(arguments);
    add_message(draft->errors, draft, place, message);
}

void draft_refuse(struct draft *draft, const struct section *section, const void *field,
                  const char *reason)
{
    struct place place = section_place(section, field);
    struct place inherit =
        section->parent ? section_place(section, &section->values.type.inherit) : (struct place){0};
    bool inherited = inherit.line > 0 && place.line == inherit.line && place.file == inherit.file;
    if (place_is_set(place))
        draft_error(draft, place, "%s%s %s", inherited ? "the inherited " : "",
                    section_key(section, field)->name, reason);
}

struct excerpt excerpt_of(struct view text)
{
    struct excerpt excerpt = {{0}};
    struct buffer out = buffer_on(excerpt.text, sizeof excerpt.text - 1);
    buffer_add_escaped(&out, view_head(text, EXCERPT_MAX));
    if (text.len > EXCERPT_MAX)
        buffer_add(&out, VIEW("..."));
    CHECK(out.borrowed);
    return excerpt;
}

struct section *draft_find(const struct draft *draft, enum config_section kind, struct view name)
{
    struct section *section = draft->sections[kind];
    while (section && !view_equals_nocase(name, view_of(section->name)))
        section = section->next;
    return section;
}

struct section *draft_open(struct draft *draft, enum config_section kind, struct view name,
                           struct place place)
{
    struct section *section = draft_find(draft, kind, name);
    if (section) {
        if (!place_is_set(section->opened))
            section->opened = place;
        return section;
    }
    const struct config_section_info *info = &config_sections[kind];
    if (draft->counts[kind] == info->most) {
        draft_error(draft, place, "too many [%s] sections; there may be %u", info->name,
                    info->most);
        return NULL;
    }
    section =
        config_alloc(&draft->section_memory, sizeof *section + config_key_count * sizeof place);
    draft->memory->failed |= !section;
    const char *kept_name = config_copy(draft->memory, name, true);
    if (!section || !kept_name)
        return NULL;
    section->kind = kind;
    section->name = kept_name;
    section->opened = place;
    section_set_defaults(draft, section);

    struct section **end = &draft->sections[kind];
    while (*end)
        end = &(*end)->next;
    *end = section;
    draft->counts[kind]++;
    return section;
}

const struct config_key *section_key(const struct section *section, const void *field)
{
    size_t offset = (size_t)((const char *)field - (const char *)&section->values);
    size_t i = 0;
    while (config_keys[i].section != section->kind || config_keys[i].offset != offset) {
        i++;
        CHECK(i < config_key_count);
    }
    return &config_keys[i];
}

struct place section_place(const struct section *section, const void *field)
{
    return section->set_at[section_key(section, field) - config_keys];
}
