/* Hosts, URLs, patterns and header fields. */
#include <sys/un.h>

#include "config/hosts.h"
#include "config/keys.h"
#include "http/fields.h"
#include "http/url.h"
#include "http/variables.h"

static const char *store_text(struct value_context *context, struct view text, bool lower_case,
                              void *value)
{
    *(const char **)value = config_copy(context->memory, text, lower_case);
    return NULL;
}

static const char *store_view(struct value_context *context, struct view text, bool lower_case,
                              void *value)
{
    *(struct view *)value = view_of(config_copy(context->memory, text, lower_case));
    return NULL;
}

bool is_plain_text(struct view text, const char *barred)
{
    for (size_t i = 0; i < text.len; i++) {
        unsigned char c = (unsigned char)text.data[i];
        if (c <= ' ' || c > '~' || strchr(barred, c))
            return false;
    }
    return true;
}

/* Stricter than a URL's host, so that a list or a stray quote is not taken for a name. */
static bool is_host(struct view text, bool is_pattern)
{
    char storage[300];
    if (text.len > sizeof storage ||
        !is_plain_text(text, is_pattern ? "!$&'()+,;=%" : "!$&'()+,;=%*"))
        return false;
    for (size_t i = 0; i < text.len; i++)
        storage[i] = text.data[i] == '*' ? 'a' : text.data[i];
    struct host_parts parts = host_split(text);
    uint64_t port;
    bool port_fits = view_to_u64(parts.port, &port) && parts.port.data[0] != '0' && port <= 65535;
    return parts.name.len > 0 && (port_fits || !parts.has_port) &&
           url_host_is_valid((struct view){storage, text.len});
}

/* Cache-Status is a structured field, whose tokens start with a letter. */
static const char *read_token(struct value_context *context, struct view text, void *value)
{
    char first = ascii_lower(text.data[0]);
    if (!is_token(text) || first < 'a' || first > 'z' || text.len > 100)
        return "write one word that starts with a letter, such as edge-3";
    return store_text(context, text, false, value);
}

static const char *read_host(struct value_context *context, struct view text, void *value)
{
    if (!is_host(text, false))
        return "write one host, such as shop.example or shop.example:8443";
    return store_text(context, text, true, value);
}

static const char *read_server_name(struct value_context *context, struct view text, void *value)
{
    if (!is_host(text, false) || view_has(text, ':'))
        return "write one host name without a port, such as shop.example";
    return store_text(context, text, true, value);
}

static const char *read_target(struct value_context *context, struct view text, void *value)
{
    if (text.data[0] != '/' || !is_plain_text(text, "#\""))
        return "write a percent-encoded path that starts with /, such as /health";
    return store_text(context, text, false, value);
}

static const char *read_url(struct value_context *context, struct view text, void *value)
{
    struct url url;
    if (!url_parse(text, &url) || !is_host(url.host, false) || view_has(text, '#'))
        return "write http:// or https://, a host and perhaps a port, as in http://10.0.0.5:8000";
    if (url.target.len > 0 && !view_equals(url.target, VIEW("/")))
        return "leave out the path and the query: requests keep their own";
    return store_view(context, view_head(text, text.len - url.target.len), true, value);
}

static const char *read_origin_url(struct value_context *context, struct view text, void *value)
{
    static const char scheme[] = "unix:";
    if (!view_starts_with(text, view_of(scheme)))
        return read_url(context, text, value);
    struct view path = view_skip(text, strlen(scheme));
    if (!view_starts_with(path, VIEW("/")) || path.data[path.len - 1] == '/')
        return "write unix: and the socket's whole path, as in unix:/run/app.sock";
    if (path.len >= sizeof((struct sockaddr_un){0}).sun_path)
        return "move the socket to a path of at most 107 bytes";
    return store_view(context, text, false, value);
}

static const char *read_host_pattern(struct value_context *context, struct view text, void *value)
{
    if (!is_host(text, true))
        return "write hosts in ASCII, such as shop.example, *.shop.example or shop.example:8080";
    struct host_parts parts = host_split(text);
    if (view_equals(parts.port, VIEW("80")) || view_equals(parts.port, VIEW("443")))
        return "leave out the default port, as clients do";
    if (parts.name.data[0] == '.')
        return "write *.shop.example for the hosts under shop.example";
    buffer_printf(&context->scratch, "%.*s%s%.*s", VIEW_ARGS(parts.name), parts.has_port ? ":" : "",
                  VIEW_ARGS(parts.port));
    return store_view(context, buffer_view(&context->scratch), true, value);
}

static const char *read_path_pattern(struct value_context *context, struct view text, void *value)
{
    if (text.data[0] != '/' && text.data[0] != '*')
        return "start a path with / or *, as in /img/* or *.webp";
    if (view_has(text, '?'))
        return "leave out the query, which paths ignore";
    if (!is_plain_text(text, "#\""))
        return "percent-encode the path, as clients do";
    if (text.data[text.len - 1] == ',' || memmem(text.data, text.len, ",/", 2) ||
        memmem(text.data, text.len, ",*.", 3))
        return "part paths with spaces, not commas";
    return store_view(context, text, false, value);
}

static const char *read_media_pattern(struct value_context *context, struct view text, void *value)
{
    struct view subtype = text;
    struct view type = view_split(&subtype, '/');
    if (!is_token(type) || !(view_has(text, '/') ? is_token(subtype) : view_has(type, '*')))
        return "write media types without parameters, such as text/html or image/*";
    return store_view(context, text, true, value);
}

static const char *read_name_pattern(struct value_context *context, struct view text, void *value)
{
    if (!is_plain_text(text, "=&;#\""))
        return "write names alone, as clients send them, such as gclid or utm_*";
    return store_view(context, text, false, value);
}

static const char *check_field_name(struct view name)
{
    static const uint64_t ours = FIELD_BIT(FIELD_CONNECTION) | FIELD_BIT(FIELD_CONTENT_LENGTH) |
                                 FIELD_BIT(FIELD_CONTENT_RANGE) | FIELD_BIT(FIELD_EXPECT) |
                                 FIELD_BIT(FIELD_KEEP_ALIVE) | FIELD_BIT(FIELD_PROXY_CONNECTION) |
                                 FIELD_BIT(FIELD_TE) | FIELD_BIT(FIELD_TRAILER) |
                                 FIELD_BIT(FIELD_TRANSFER_ENCODING) | FIELD_BIT(FIELD_UPGRADE);
    if (!is_token(name) || view_has(name, '*') || view_has(name, '\''))
        return "write a field's whole name, such as X-Powered-By";
    enum field_id id = field_id_of(name);
    if (id == FIELD_HOST)
        return "choose the Host with host_header in [origin]";
    if (ours & FIELD_BIT(id))
        return "leave framing and hop-by-hop fields to the proxy";
    return NULL;
}

static const char *read_field_name(struct value_context *context, struct view text, void *value)
{
    const char *hint = check_field_name(text);
    return hint ? hint : store_view(context, text, false, value);
}

static const char *read_field_pattern(struct value_context *context, struct view text, void *value)
{
    if (!is_token(text) || view_has(text, '\''))
        return "write a field's name, or a pattern such as X-Amz-*";
    if (!view_has(text, '*'))
        return read_field_name(context, text, value);
    if (text.len == 1)
        return "write part of a name too, as in X-Amz-*";
    return store_view(context, text, false, value);
}

const char *find_variable_mistake(struct buffer *out, struct view text)
{
    struct view mistake;
    const char *meant;
    if (!variables_find_mistake(text, &mistake, &meant))
        return NULL;
    buffer_add_escaped(out, view_head(mistake, 64));
    buffer_printf(out, " is not a variable; %s %s", meant ? "write" : "there are",
                  meant ? meant : VARIABLE_NAMES);
    return buffer_text(out);
}

static const char *read_field_line(struct value_context *context, struct view text, void *value)
{
    struct view content = text;
    struct view name = view_trim(view_split(&content, ':'));
    content = view_trim(content);
    if (!view_has(text, ':') || !is_token(name) || !is_field_value(content))
        return "write Name: value";
    const char *hint = check_field_name(name);
    if (!hint && context->key->section == SECTION_RULE)
        hint = find_variable_mistake(&context->scratch, content);
    if (hint)
        return hint;
    find_variable_mistake(&context->warning, content); /* elsewhere it has always been plain text */
    buffer_printf(&context->scratch, "%.*s: %.*s", VIEW_ARGS(name), VIEW_ARGS(content));
    return store_view(context, buffer_view(&context->scratch), false, value);
}

const struct value_kind kind_token = TEXT_KIND("NAME", read_token);
const struct value_kind kind_host = TEXT_KIND("HOST", read_host);
const struct value_kind kind_server_name = TEXT_KIND("HOST", read_server_name);
const struct value_kind kind_target = TEXT_KIND("PATH", read_target);
const struct value_kind kind_urls = WORDS_KIND("URL", struct view, read_url);
const struct value_kind kind_origin_urls = WORDS_KIND("URL", struct view, read_origin_url);
const struct value_kind kind_field_patterns =
    WORDS_KIND("PATTERN", struct view, read_field_pattern);
const struct value_kind kind_host_patterns = WORDS_KIND("PATTERN", struct view, read_host_pattern);
const struct value_kind kind_media_patterns =
    WORDS_KIND("PATTERN", struct view, read_media_pattern);
const struct value_kind kind_name_patterns = WORDS_KIND("PATTERN", struct view, read_name_pattern);
const struct value_kind kind_field_names = WORDS_KIND("NAME", struct view, read_field_name);

const struct value_kind kind_path_patterns = {
    .placeholder = "PATTERN",
    .size = sizeof(struct view),
    .parse = read_path_pattern,
    .shape = VALUE_WORDS,
    .keeps_commas = true,
};

const struct value_kind kind_field_lines = LINES_KIND("NAME: VALUE", struct view, read_field_line);
