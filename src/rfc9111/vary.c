/* A variant has a line for each field, in order of name: "name:value\n", or "name\n" where the
 * request lacked the field. No value holds a line feed, so no two variants read alike. Before
 * these comes the request's shape, if it has one, whose "=" starts no name. */
#include "rfc9111/vary.h"

#include "base/check.h"
#include "rfc9111/key.h"
#include "rfc9111/preferences.h"

enum {
    VARY_NAMES_MAX = 64
};

/* A comma in one of these separates nothing, so the spaces round it count. */
static const uint64_t opaque_fields =
    FIELD_BIT(FIELD_AUTHORIZATION) | FIELD_BIT(FIELD_REFERER) | FIELD_BIT(FIELD_USER_AGENT);

/* The request's lines for one name, as the origin would get them. */
struct lines {
    const struct fields *fields;
    struct view name;
    size_t next;
};

static const struct field *next_line(struct lines *lines)
{
    while (lines->next < lines->fields->count) {
        const struct field *field = &lines->fields->items[lines->next++];
        if (field->name.len == lines->name.len && view_equals_nocase(field->name, lines->name))
            return field_is_hop_by_hop(lines->fields, field) ? NULL : field;
    }
    return NULL;
}

/* Drops the spaces round commas, other than within quotes, from `start` on. */
static void tighten_list(struct buffer *out, size_t start)
{
    struct view list = view_skip(buffer_view(out), start);
    for (out->len = start; list.len > 0;) {
        size_t length = member_length(list);
        struct view member = view_trim(view_head(list, length));
        memmove(out->data + out->len, member.data, member.len);
        out->len += member.len;
        if (length < list.len)
            out->data[out->len++] = ',';
        list = view_skip(list, length + 1);
    }
}

static void add_cookies(struct buffer *out, const struct request *request,
                        const struct key_settings *settings)
{
    if (key_has_cookie(request, settings)) {
        buffer_add_char(out, ':');
        key_add_cookies(out, request, settings);
    }
}

static struct view shape_of(struct view variant)
{
    if (!view_starts_with(variant, VIEW("=")))
        return VIEW("");
    const char *end = memmem(variant.data, variant.len, "\n\n", 2);
    return end ? view_head(variant, (size_t)(end - variant.data) + 2) : variant;
}

/* Adds what follows the name in a variant's line. */
static void add_value(struct buffer *out, struct view name, const struct request *request,
                      const struct key_settings *settings)
{
    struct lines lines = {&request->fields, name, 0};
    const struct field *line = next_line(&lines);
    if (!line)
        return;
    if (line->id == FIELD_COOKIE) {
        add_cookies(out, request, settings);
        return;
    }
    buffer_add_char(out, ':');
    if ((line->id == FIELD_ACCEPT_ENCODING || line->id == FIELD_ACCEPT_LANGUAGE) &&
        preferences_add(out, &request->fields, line->id))
        return;
    /* The lines are joined first, as a quoted string may run on from one to the next. */
    size_t start = out->len;
    buffer_add(out, line->value);
    for (const struct field *more; (more = next_line(&lines));) {
        buffer_add_char(out, ',');
        buffer_add(out, more->value);
    }
    if (!(opaque_fields & FIELD_BIT(line->id)))
        tighten_list(out, start);
}

static void add_line(struct buffer *out, struct view name, const struct request *request,
                     const struct key_settings *settings)
{
    buffer_add_lower(out, name);
    add_value(out, name, request, settings);
    buffer_add_char(out, '\n');
}

/* `value` keeps its colon, and so is empty only for an absent field. */
static bool take_line(struct view *variant, struct view *name, struct view *value)
{
    struct view line = view_split(variant, '\n'), rest = line;
    *name = view_split(&rest, ':');
    *value = view_skip(line, name->len);
    return line.len > 0;
}

/* The proxy itself writes the client's address into two fields, where no request shows it. */
static bool can_select_by(struct view name)
{
    enum field_id id = field_id_of(name);
    return is_token(name) && !view_equals(name, VIEW("*")) && id != FIELD_FORWARDED &&
           id != FIELD_X_FORWARDED_FOR;
}

static size_t insert_name(struct view *names, size_t count, struct view name)
{
    size_t at = 0;
    while (at < count && view_compare(names[at], name, true) < 0)
        at++;
    if (at < count && view_equals_nocase(names[at], name))
        return count;
    memmove(&names[at + 1], &names[at], (count - at) * sizeof *names);
    names[at] = name;
    return count + 1;
}

bool vary_add_variant(struct buffer *out, const struct fields *response,
                      const struct request *request, const struct key_settings *settings)
{
    struct view names[VARY_NAMES_MAX];
    size_t count = 0, start = out->len;
    struct members members = members_of(response, FIELD_VARY);
    for (struct view name; members_next(&members, &name);) {
        if (count == COUNT_OF(names) || !can_select_by(name))
            return false;
        if (field_id_of(name) != FIELD_HOST) /* the key has it */
            count = insert_name(names, count, name);
    }
    buffer_add(out, settings->shape);
    for (size_t i = 0; i < count; i++)
        add_line(out, names[i], request, settings);
    return !out->failed && out->len - start <= VARIANT_SIZE_MAX;
}

/* The short way: the request has the very value that is stored, on one line. */
static bool has_verbatim(const struct request *request, struct view name, struct view value)
{
    struct lines lines = {&request->fields, name, 0};
    const struct field *line = next_line(&lines);
    if (!line)
        return value.len == 0;
    return value.len > 0 && view_equals(line->value, view_skip(value, 1)) && !next_line(&lines);
}

static bool has_equivalent(const struct request *request, struct view name, struct view value,
                           const struct key_settings *settings)
{
    char storage[8192];
    struct buffer own = buffer_on(storage, sizeof storage);
    add_value(&own, name, request, settings);
    bool same = !own.failed && view_equals(buffer_view(&own), value);
    buffer_free(&own);
    return same;
}

bool vary_selects(struct view variant, const struct request *request,
                  const struct key_settings *settings)
{
    if (settings->shape.len > 0 ? !view_starts_with(variant, settings->shape)
                                : variant.len > 0 && variant.data[0] == '=')
        return false;
    variant = view_skip(variant, settings->shape.len);
    for (struct view name, value; take_line(&variant, &name, &value);)
        if (!has_verbatim(request, name, value) && !has_equivalent(request, name, value, settings))
            return false;
    return true;
}

void vary_add_sibling(struct buffer *out, struct view like, const struct request *request,
                      const struct key_settings *settings)
{
    buffer_add(out, settings->shape);
    like = view_skip(like, shape_of(like).len);
    for (struct view name, value; take_line(&like, &name, &value);)
        add_line(out, name, request, settings);
}

bool vary_names(struct view variant, struct view name)
{
    variant = view_skip(variant, shape_of(variant).len);
    for (struct view listed, value; take_line(&variant, &listed, &value);)
        if (view_equals_nocase(listed, name))
            return true;
    return false;
}
