#include "rfc9111/key.h"

#include "base/check.h"

/* A query with more parameters keeps its order, which costs hits but nothing else. */
enum {
    SORTED_PARAMETERS_MAX = 128
};

static struct view name_of(struct view pair)
{
    return view_split(&pair, '=');
}

static bool next_kept_parameter(struct view *query, const struct key_settings *settings,
                                struct view *parameter)
{
    while (query->len > 0) {
        *parameter = view_split(query, '&');
        struct view name = name_of(*parameter);
        if (parameter->len > 0 && !view_matches_any(name, settings->query_drop, false) &&
            (settings->query_keep.count == 0 ||
             view_matches_any(name, settings->query_keep, false)))
            return true;
    }
    return false;
}

static void add_parameter(struct buffer *out, struct view parameter, size_t index)
{
    buffer_add_char(out, index == 0 ? '?' : '&');
    buffer_add(out, parameter);
}

/* The sort is by name and stable, since the order of one name's values can have a meaning. False,
 * with nothing added, if there are too many. */
static bool add_sorted(struct buffer *out, struct view query, const struct key_settings *settings)
{
    struct view sorted[SORTED_PARAMETERS_MAX], parameter;
    size_t count = 0;
    while (next_kept_parameter(&query, settings, &parameter)) {
        if (count == COUNT_OF(sorted))
            return false;
        size_t i = count++;
        for (; i > 0 && view_compare(name_of(sorted[i - 1]), name_of(parameter), false) > 0; i--)
            sorted[i] = sorted[i - 1];
        sorted[i] = parameter;
    }
    for (size_t i = 0; i < count; i++)
        add_parameter(out, sorted[i], i);
    return true;
}

void key_add_target(struct buffer *out, struct view target, const struct key_settings *settings)
{
    if (settings->query_drop.count == 0 && settings->query_keep.count == 0 &&
        !settings->query_sort) {
        buffer_add(out, target);
        return;
    }
    struct view query = target, parameter;
    buffer_add(out, view_split(&query, '?'));
    if (settings->query_sort && add_sorted(out, query, settings))
        return;
    for (size_t i = 0; next_kept_parameter(&query, settings, &parameter); i++)
        add_parameter(out, parameter, i);
}

static void add_site(struct buffer *out, const struct url *url)
{
    buffer_add(out, url_scheme_prefix(url->secure));
    url_add_host(out, url->host, url->secure);
}

bool key_add_reference(struct buffer *out, const struct url *base, struct view reference)
{
    struct buffer resolved = {0}, site = {0}, base_site = {0};
    struct url url;
    url_resolve(&resolved, base, reference);
    bool same_site = !resolved.failed && url_parse(buffer_view(&resolved), &url);
    if (same_site) {
        add_site(&site, &url);
        add_site(&base_site, base);
        same_site = !site.failed && view_equals(buffer_view(&site), buffer_view(&base_site));
    }
    if (same_site) {
        buffer_add(out, buffer_view(&site));
        buffer_add(out, url.target);
    }
    buffer_free(&resolved);
    buffer_free(&site);
    buffer_free(&base_site);
    return same_site && !out->failed;
}

/* Where no cookie is ignored, a whole line counts as one, and so stays as the client wrote it. */
static bool next_kept_cookie(struct view *line, const struct key_settings *settings,
                             struct view *cookie)
{
    while (line->len > 0) {
        *cookie = view_trim(view_split(line, settings->ignore_cookies.count > 0 ? ';' : '\n'));
        if (cookie->len > 0 &&
            !view_matches_any(view_trim(name_of(*cookie)), settings->ignore_cookies, false))
            return true;
    }
    return false;
}

static struct view cookie_line(const struct fields *fields, size_t index)
{
    const struct field *field = &fields->items[index];
    bool forwarded = field->id == FIELD_COOKIE && !field_is_hop_by_hop(fields, field);
    return forwarded ? field->value : (struct view){0};
}

void key_add_cookies(struct buffer *out, const struct request *request,
                     const struct key_settings *settings)
{
    if (settings->has_cookies) {
        buffer_add(out, settings->cookies);
        return;
    }
    size_t start = out->len;
    for (size_t i = 0; i < request->fields.count; i++) {
        struct view line = cookie_line(&request->fields, i), cookie;
        while (next_kept_cookie(&line, settings, &cookie)) {
            if (out->len > start)
                buffer_add(out, VIEW("; "));
            buffer_add(out, cookie);
        }
    }
}

bool key_has_cookie(const struct request *request, const struct key_settings *settings)
{
    if (settings->has_cookies)
        return settings->cookies.len > 0 && !settings->cookies_in_shape;
    for (size_t i = 0; i < request->fields.count; i++) {
        struct view line = cookie_line(&request->fields, i), cookie;
        if (next_kept_cookie(&line, settings, &cookie))
            return true;
    }
    return false;
}
