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
    struct view names[CONFIG_TYPES_MAX + 1]; /* each ended by NUL, and ours to free */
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
    CHECK(types->count < COUNT_OF(types->names));
    types->names[types->count] = (struct view){must_have(view_dup(name)), name.len};
    return (uint32_t)types->count++;
}

struct type_names *type_names_new(const struct config *config)
{
    struct type_names *types = allocate(1, sizeof *types);
    types->config = config;
    for (size_t i = 0; config && i < config->type_count; i++)
        add_name(types, view_of(config->types[i].name));
    if (!config)
        add_name(types, VIEW("default"));
    return types;
}

void type_names_free(struct type_names *types)
{
    for (size_t i = 0; i < types->count; i++)
        free((char *)types->names[i].data);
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

static uint32_t configured_type(const struct type_names *types, const struct row *row,
                                const struct log_entry *entry)
{
    /* A label of "default" says only that nothing matched when the log was written. */
    struct view label = row->columns[COLUMN_TYPE];
    int named = type_named(types, label);
    if (named >= 0 && (size_t)named + 1 < types->count)
        return (uint32_t)named;

    struct view content_type = row->columns[COLUMN_CONTENT_TYPE];
    if (!view_has(content_type, '/'))
        content_type = view_has(label, '/') ? label : guess_content_type(entry->target);
    char storage[260];
    struct buffer host = buffer_on(storage, sizeof storage);
    buffer_add_lower(&host, view_head(entry->host, sizeof storage));
    return (uint32_t)config_find_type(types->config, buffer_view(&host), entry->target,
                                      content_type);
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
    return types->config ? types->count : CONFIG_TYPES_MAX;
}

const char *type_name(const struct type_names *types, size_t type)
{
    CHECK(type < types->count);
    return types->names[type].data;
}
