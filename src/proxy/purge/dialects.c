#include "proxy/purge/dialects.h"

#include <ctype.h>

#include "base/check.h"
#include "proxy/route/purge_access.h"
#include "rfc9111/tags.h"

static const char bad_path[] =
    "An expression must be a path, with any of ?+*()[]{}|^$ escaped by a backslash, and then .* "
    "for all that starts so, or $ for that URL alone.";
static const char bad_tag_list[] =
    "Write whole tags, parted by spaces or bars, or .* for everything.";
static const char bad_tag_pattern[] =
    "X-Magento-Tags-Pattern must be ((^|,)TAG(,|$)), several of these parted by bars, or .* for "
    "everything.";
static const char no_tags[] =
    "Name from 1 to 1024 tags in Surrogate-Key, Cache-Tag, Purge-Cache-Tags, Cache-Tags, "
    "X-Magento-Tags-Pattern, xkey-purge or xkey-softpurge. Only PURGE takes a URL.";

static bool take_start(struct view *text, struct view start)
{
    if (!view_starts_with(*text, start))
        return false;
    *text = view_skip(*text, start.len);
    return true;
}

static bool take_end(struct view *text, struct view end)
{
    if (text->len < end.len || !view_equals(view_skip(*text, text->len - end.len), end))
        return false;
    text->len -= end.len;
    return true;
}

/* Takes the start of an expression that matches only itself. That includes a lone dot, which
 * applications leave unescaped in their paths and tags. */
static void take_literal(struct view *expression, struct buffer *out)
{
    while (expression->len > 0 && !view_starts_with(*expression, VIEW(".*"))) {
        const char *next = expression->data;
        bool escaped = *next == '\\' && expression->len > 1 && ispunct((unsigned char)next[1]);
        if (!escaped && view_has(VIEW("\\?+*()[]{}|^$"), *next))
            return;
        buffer_add_char(out, next[escaped]);
        *expression = view_skip(*expression, 1 + (size_t)escaped);
    }
}

/* Tags. */

static const char *add_list(struct buffer *lines, struct view list, const char *separators)
{
    for (struct view tag; tags_next(&list, separators, &tag);) {
        buffer_add(lines, tag);
        buffer_add_char(lines, '\n');
    }
    return NULL;
}

/* Drupal's list is written to be run as an expression, and a site may have made more of that. */
static const char *add_alternatives(struct buffer *lines, struct view list, const char *separators)
{
    for (size_t i = 0; i < list.len; i++)
        if (view_has(VIEW("\\*()^$"), list.data[i]))
            return bad_tag_list;
    return add_list(lines, list, separators);
}

static const char *add_pattern(struct buffer *lines, struct view pattern, const char *separators)
{
    do {
        bool grouped = take_start(&pattern, VIEW("((^|,)"));
        if (!grouped && !take_start(&pattern, VIEW("(^|,)")))
            return bad_tag_pattern;
        take_literal(&pattern, lines);
        buffer_add_char(lines, '\n');
        if (!take_start(&pattern, grouped ? VIEW("(,|$))") : VIEW("(,|$)")))
            return bad_tag_pattern;
    } while (take_start(&pattern, view_of(separators)));
    return pattern.len == 0 ? NULL : bad_tag_pattern;
}

static const struct tag_dialect {
    const char *field;
    const char *(*add)(struct buffer *lines, struct view value, const char *separators);
    const char *separators;
    bool soft;
} tag_dialects[] = {
    {"Surrogate-Key", add_list, " ", false},
    {"Cache-Tag", add_list, ",", false},
    {"Purge-Cache-Tags", add_alternatives, " |", false},
    {"Cache-Tags", add_alternatives, " |", false},
    {"X-Magento-Tags-Pattern", add_pattern, "|", false},
    {"xkey-purge", add_list, " ,", false},
    {"xkey-softpurge", add_list, " ,", true},
};

static const struct tag_dialect *dialect_of(const struct field *field)
{
    for (size_t i = 0; i < COUNT_OF(tag_dialects); i++)
        if (view_equals_nocase(field->name, view_of(tag_dialects[i].field)))
            return &tag_dialects[i];
    return NULL;
}

static bool names_tags(const struct fields *fields)
{
    for (size_t i = 0; i < fields->count; i++)
        if (dialect_of(&fields->items[i]))
            return true;
    return false;
}

static size_t count_tags(struct view lines)
{
    size_t count = 0;
    for (struct view tag; tags_next(&lines, "\n", &tag);)
        count++;
    return count;
}

/* All its fields make one purge, which is soft only if they all are. */
static const char *read_tags(const struct fields *fields, struct purge_order *order,
                             struct buffer *lines)
{
    bool soft = true;
    order->kind = PURGE_TAG;
    for (size_t i = 0; i < fields->count; i++) {
        const struct tag_dialect *dialect = dialect_of(&fields->items[i]);
        struct view value = fields->items[i].value;
        const char *problem = NULL;
        if (!dialect || value.len == 0)
            continue;
        soft &= dialect->soft;
        if (dialect->add != add_list && view_equals(value, VIEW(".*")))
            order->kind = PURGE_EVERYTHING;
        else if ((problem = dialect->add(lines, value, dialect->separators)))
            return problem;
    }
    order->soft |= soft;
    size_t count = count_tags(buffer_view(lines));
    return order->kind == PURGE_EVERYTHING || (count > 0 && count <= PURGE_TAGS_MAX) ? NULL
                                                                                     : no_tags;
}

/* URLs. */

static struct view value_of(const struct fields *fields, struct view name)
{
    for (size_t i = 0; i < fields->count; i++)
        if (view_equals_nocase(fields->items[i].name, name))
            return fields->items[i].value;
    return VIEW("");
}

static const char *read_expression(struct view expression, struct purge_order *order,
                                   struct buffer *url)
{
    take_literal(&expression, url);
    bool is_open = take_start(&expression, VIEW(".*")) || take_start(&expression, VIEW("(.*)"));
    bool is_anchored = take_start(&expression, VIEW("$"));
    order->kind = is_anchored && !is_open ? PURGE_URL : PURGE_PREFIX;
    return expression.len == 0 ? NULL : bad_path;
}

static const char *read_target(const struct request *request, struct purge_order *order,
                               struct buffer *url)
{
    struct view target = request->target;
    struct view method = value_of(&request->fields, VIEW("X-Purge-Method"));
    if (request->method == METHOD_GET) {
        target = view_skip(target, strlen(PURGE_PATH));
        order->kind = take_end(&target, VIEW("*")) ? PURGE_PREFIX : PURGE_URL;
    } else if (view_equals_nocase(method, VIEW("regex")) ||
               (method.len == 0 && take_end(&target, VIEW(".*")))) {
        return read_expression(request->target, order, url);
    } else if (method.len > 0 && !view_equals_nocase(method, VIEW("default"))) {
        return "X-Purge-Method must be default or regex.";
    }
    buffer_add(url, target);
    return NULL;
}

static const char *read_url(const struct request *request, bool secure, struct purge_order *order,
                            struct buffer *url)
{
    if (request->host.len == 0)
        return "A purge by URL needs a Host.";
    order->kind = PURGE_URL;
    buffer_add(url, url_scheme_prefix(secure));
    buffer_add(url, request->host);
    return read_target(request, order, url);
}

const char *dialects_read(const struct request *request, bool secure, struct view origin,
                          struct purge_order *order, struct buffer *text)
{
    const struct fields *fields = &request->fields;
    bool by_url = request->method == METHOD_GET ||
                  (view_equals(request->method_name, VIEW("PURGE")) && !names_tags(fields));
    /* A URL is its host's, whichever origin the rules have fetched it from. */
    *order = (struct purge_order){
        .origin = by_url ? VIEW("") : origin,
        .soft = view_equals(value_of(fields, VIEW("Fastly-Soft-Purge")), VIEW("1"))};
    const char *problem =
        by_url ? read_url(request, secure, order, text) : read_tags(fields, order, text);
    order->text = order->kind == PURGE_EVERYTHING ? VIEW("") : buffer_view(text);
    return problem;
}
