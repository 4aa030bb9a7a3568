#include "sim/input/types.h"

#include <jansson.h>
#include <stdlib.h>

#include "base/check.h"
#include "http/url.h"
#include "sim/memory.h"

enum {
    LABEL_SIZE_MAX = 64
};

struct type_names {
    const struct config *config;
    size_t count;
    size_t bound;
    struct view *names;                    /* each ended by NUL, and ours to free */
    uint32_t firsts[CONFIG_TYPES_MAX + 1]; /* of each section's names */
    uint64_t without_origin;
};

/* Common and Combined logs have no content type, so the extension stands in for it. */
static const struct {
    const char *extensions;
    const char *content_type;
} content_types[] = {
    {"html htm", "text/html"},
    {"css", "text/css"},
    {"js mjs", "text/javascript"},
    {"txt", "text/plain"},
    {"json", "application/json"},
    {"xml", "application/xml"},
    {"pdf", "application/pdf"},
    {"zip", "application/zip"},
    {"wasm", "application/wasm"},
    {"m3u8", "application/vnd.apple.mpegurl"},
    {"mpd", "application/dash+xml"},
    {"jpg jpeg", "image/jpeg"},
    {"png", "image/png"},
    {"gif", "image/gif"},
    {"webp", "image/webp"},
    {"avif", "image/avif"},
    {"svg", "image/svg+xml"},
    {"ico", "image/x-icon"},
    {"mp4 m4s m4v", "video/mp4"},
    {"webm", "video/webm"},
    {"ts", "video/mp2t"},
    {"mpg mpeg", "video/mpeg"},
    {"mp3", "audio/mpeg"},
    {"woff", "font/woff"},
    {"woff2", "font/woff2"},
};

static struct view guess_content_type(struct view target)
{
    struct view path = url_path(target);
    const char *dot = path.len > 0 ? memrchr(path.data, '.', path.len) : NULL;
    struct view extension = dot ? view_skip(path, (size_t)(dot + 1 - path.data)) : VIEW("/");
    if (view_has(extension, '/'))
        return view_starts_with(path, VIEW("/")) ? VIEW("text/html") : VIEW("");
    for (size_t i = 0; i < COUNT_OF(content_types); i++)
        for (struct view rest = view_of(content_types[i].extensions); rest.len > 0;)
            if (view_equals_nocase(view_split(&rest, ' '), extension))
                return view_of(content_types[i].content_type);
    return VIEW("");
}

static uint32_t add_name(struct type_names *types, struct view name)
{
    CHECK(types->count < types->bound);
    types->names[types->count] = (struct view){must_have(view_dup(name)), name.len};
    return (uint32_t)types->count++;
}

static void add_section(struct type_names *types, size_t section)
{
    const struct config *config = types->config;
    const struct type_config *type = &config->types[section];
    types->firsts[section] = add_name(types, view_of(type->name));
    for (size_t i = 0; type->per_origin && i < config->origin_count; i++) {
        struct buffer name = {0};
        buffer_printf(&name, "%s@%s", type->name, config->origins[i].name);
        add_name(types, buffer_view(&name));
        buffer_free(&name);
    }
}

struct type_names *type_names_new(const struct config *config)
{
    struct type_names *types = allocate(1, sizeof *types);
    types->config = config;
    types->bound = config ? config->type_count : CONFIG_TYPES_MAX;
    for (size_t i = 0; config && i < config->type_count; i++)
        types->bound += config->types[i].per_origin ? config->origin_count : 0;
    types->names = allocate(types->bound, sizeof *types->names);
    for (size_t i = 0; config && i < config->type_count; i++)
        add_section(types, i);
    if (!config)
        add_name(types, VIEW("default"));
    return types;
}

void type_names_free(struct type_names *types)
{
    for (size_t i = 0; i < types->count; i++)
        free((char *)types->names[i].data);
    free(types->names);
    free(types);
}

int type_named(const struct type_names *types, struct view name)
{
    for (size_t i = 0; i < types->count; i++)
        if (view_equals_nocase(name, types->names[i]))
            return (int)i;
    return -1;
}

/* Whether a label is safe in a table and valid in JSON. */
static bool is_printable(struct view label)
{
    bool ascii = true;
    for (size_t i = 0; i < label.len; i++) {
        unsigned char byte = (unsigned char)label.data[i];
        if (byte < ' ' || byte == 0x7F)
            return false;
        ascii &= byte < 0x80;
    }
    if (ascii)
        return true;
    json_t *utf8 = json_stringn(label.data, label.len);
    bool valid = utf8 != NULL;
    json_decref(utf8);
    return valid;
}

static uint32_t labelled_type(struct type_names *types, struct view label)
{
    if (label.len == 0)
        return 0;
    label = view_head(label, LABEL_SIZE_MAX);
    char storage[4 * LABEL_SIZE_MAX];
    struct buffer name = buffer_on(storage, sizeof storage);
    (is_printable(label) ? buffer_add : buffer_add_escaped)(&name, label);
    int known = type_named(types, buffer_view(&name));
    if (known >= 0)
        return (uint32_t)known;
    return types->count < CONFIG_TYPES_MAX ? add_name(types, buffer_view(&name)) : 0;
}

static size_t section_of(const struct config *config, const struct row *row, struct view host,
                         struct view target)
{
    /* A label of "default" says only that nothing matched when the log was written. */
    struct view label = row->columns[COLUMN_TYPE], rest = label;
    struct view name = view_split(&rest, '@');
    for (size_t i = 0; name.len > 0 && i + 1 < config->type_count; i++)
        if (view_equals_nocase(name, view_of(config->types[i].name)))
            return i;

    struct view content_type = row->columns[COLUMN_CONTENT_TYPE];
    if (!view_has(content_type, '/'))
        content_type = view_has(label, '/') ? label : guess_content_type(target);
    return config_find_type(config, host, target, content_type);
}

/* A label such as images@shop stands in for a host that the log lacks. -1 if there is none. */
static int origin_of(const struct config *config, struct view host, struct view label)
{
    view_split(&label, '@');
    for (size_t i = 0; host.len == 0 && label.len > 0 && i < config->origin_count; i++)
        if (view_equals_nocase(label, view_of(config->origins[i].name)))
            return (int)i;
    return config->origin_count > 0 ? config_find_origin(config, host) : -1;
}

static uint32_t configured_type(struct type_names *types, const struct row *row,
                                const struct log_entry *entry)
{
    char storage[260];
    struct buffer host = buffer_on(storage, sizeof storage);
    buffer_add_lower(&host, view_head(entry->host, sizeof storage));
    size_t section = section_of(types->config, row, buffer_view(&host), entry->target);
    if (!types->config->types[section].per_origin)
        return types->firsts[section];
    int origin = origin_of(types->config, buffer_view(&host), row->columns[COLUMN_TYPE]);
    types->without_origin += origin < 0;
    return types->firsts[section] + (uint32_t)(origin + 1);
}

uint32_t type_of_entry(struct type_names *types, const struct row *row,
                       const struct log_entry *entry)
{
    return types->config ? configured_type(types, row, entry)
                         : labelled_type(types, row->columns[COLUMN_TYPE]);
}

size_t type_count(const struct type_names *types)
{
    return types->count;
}

size_t type_count_bound(const struct type_names *types)
{
    return types->bound;
}

size_t type_section(const struct type_names *types, size_t type)
{
    size_t section = 0;
    while (types->config && section + 1 < types->config->type_count &&
           types->firsts[section + 1] <= type)
        section++;
    return section;
}

uint64_t type_requests_without_origin(const struct type_names *types)
{
    return types->without_origin;
}

const char *type_name(const struct type_names *types, size_t type)
{
    CHECK(type < types->count);
    return types->names[type].data;
}
