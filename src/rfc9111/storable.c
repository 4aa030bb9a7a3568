#include "rfc9111/storable.h"

#include "http/date.h"
#include "http/url.h"
#include "rfc9111/key.h"
#include "rfc9111/lifetime.h"
#include "rfc9111/surrogate.h"
#include "rfc9111/validity.h"
#include "rfc9111/vary.h"

/* Without one of these, a stored response would be misread, by clients or at its revalidation. */
static const uint64_t essential_fields =
    FIELD_BIT(FIELD_CACHE_CONTROL) | FIELD_BIT(FIELD_CDN_CACHE_CONTROL) |
    FIELD_BIT(FIELD_CONTENT_ENCODING) | FIELD_BIT(FIELD_CONTENT_TYPE) | FIELD_BIT(FIELD_DATE) |
    FIELD_BIT(FIELD_EXPIRES) | FIELD_BIT(FIELD_VARY);

const char *refusal_name(enum refusal refusal)
{
    static const char *const names[] = {
        [REFUSAL_NONE] = "none",
        [REFUSAL_METHOD] = "method",
        [REFUSAL_STATUS] = "status",
        [REFUSAL_REQUEST_NO_STORE] = "request-no-store",
        [REFUSAL_AUTHORIZATION] = "authorization",
        [REFUSAL_NO_STORE] = "no-store",
        [REFUSAL_PRIVATE] = "private",
        [REFUSAL_SET_COOKIE] = "set-cookie",
        [REFUSAL_VARY] = "vary",
        [REFUSAL_NO_LIFETIME] = "no-lifetime",
        [REFUSAL_COOKIE] = "cookie",
    };
    return names[refusal];
}

/* Whether Content-Location is the request's own URL, and the key leaves nothing of that out. */
static bool locates_itself(const struct fetched *fetched)
{
    const struct fields *fields = &fetched->response->fields;
    struct url url;
    if (fields_count(fields, FIELD_CONTENT_LOCATION) != 1 || !url_parse(fetched->key, &url) ||
        !view_equals(url.target, fetched->request->target))
        return false;
    struct buffer key = {0};
    bool same = key_add_reference(&key, &url, fields_get(fields, FIELD_CONTENT_LOCATION)) &&
                view_equals(buffer_view(&key), fetched->key);
    buffer_free(&key);
    return same;
}

static bool method_allows(const struct fetched *fetched, const struct directives *directives)
{
    const struct response *response = fetched->response;
    switch (fetched->request->method) {
    case METHOD_GET:
    case METHOD_HEAD: /* a body is no part of the key, and might have shaped the response */
        return fetched->request->body_length == 0;
    case METHOD_POST: /* RFC 9110 §9.3.3 */
        return response->status == 200 && lifetime_is_stated(&response->fields, directives) &&
               locates_itself(fetched);
    default:
        return false;
    }
}

static bool status_allows(const struct fetched *fetched, const struct directives *directives)
{
    const struct response *response = fetched->response;
    const struct status_lifetime *by_status =
        find_status_lifetime(fetched->cache, response->status);
    if (by_status && by_status->seconds == 0)
        return false;
    switch (response->status) {
    case 206: /* these answer one request's range, conditions or connection */
    case 304:
    case 407:
    case 412:
    case 416:
    case 417:
    case 421:
    case 428: /* and RFC 6585 forbids these */
    case 429:
    case 431:
    case 511:
        return false;
    case 200: /* RFC 9110 §15.1 and RFC 7725 allow these a heuristic lifetime */
    case 203:
    case 204:
    case 300:
    case 301:
    case 308:
    case 404:
    case 405:
    case 410:
    case 414:
    case 451:
    case 501:
        return true;
    default:
        if (response->status < 200 || response->status > 599 ||
            (directives->has[DIRECTIVE_MUST_UNDERSTAND] &&
             status_reason(response->status).len == 0))
            return false;
        return by_status || directives->has[DIRECTIVE_PUBLIC] ||
               lifetime_is_stated(&response->fields, directives);
    }
}

static bool withholds_essentials(const struct fields *fields, const struct directives *directives)
{
    for (size_t i = 0; i < fields->count; i++) {
        const struct field *field = &fields->items[i];
        if ((essential_fields & FIELD_BIT(field->id)) &&
            (field_is_hop_by_hop(fields, field) || directives_withhold(directives, field->name)))
            return true;
    }
    return false;
}

static bool has_variant(const struct fetched *fetched)
{
    char storage[512];
    struct buffer variant = buffer_on(storage, sizeof storage);
    bool selectable =
        vary_add_variant(&variant, &fetched->response->fields, fetched->request, fetched->keys);
    buffer_free(&variant);
    return selectable;
}

static bool is_declared_shared(const struct directives *directives)
{
    return directives->has[DIRECTIVE_PUBLIC] || directives->has[DIRECTIVE_S_MAXAGE];
}

static bool sets_own_cookie(const struct fields *fields, const struct directives *directives)
{
    return fields_has(fields, FIELD_SET_COOKIE) && !is_declared_shared(directives);
}

/* What the response itself forbids comes before what this one request does. */
static enum refusal find_prohibition(const struct fetched *fetched,
                                     const struct directives *directives)
{
    const struct fields *fields = &fetched->response->fields;
    const bool *has = directives->has;
    if (!method_allows(fetched, directives))
        return REFUSAL_METHOD;
    if (has[DIRECTIVE_NO_STORE] && !has[DIRECTIVE_MUST_UNDERSTAND])
        return REFUSAL_NO_STORE;
    if (has[DIRECTIVE_PRIVATE] || withholds_essentials(fields, directives))
        return REFUSAL_PRIVATE;
    if (!status_allows(fetched, directives))
        return REFUSAL_STATUS;
    if (request_directives_of(fetched->request).no_store)
        return REFUSAL_REQUEST_NO_STORE;
    if (fields_has(&fetched->request->fields, FIELD_AUTHORIZATION) &&
        !is_declared_shared(directives) && !has[DIRECTIVE_MUST_REVALIDATE])
        return REFUSAL_AUTHORIZATION;
    if (sets_own_cookie(fields, directives) && fetched->cache->set_cookie != SET_COOKIE_REMOVE)
        return REFUSAL_SET_COOKIE;
    return has_variant(fetched) ? REFUSAL_NONE : REFUSAL_VARY;
}

/* Whether the origin said anything that shows it expects the response to be used again. */
static bool invites_reuse(const struct fetched *fetched, const struct directives *directives,
                          const struct freshness *freshness)
{
    return lifetime_is_stated(&fetched->response->fields, directives) &&
           (freshness->lifetime > 0 || freshness->stale_while_revalidate > 0 ||
            freshness->stale_if_error > 0 || directives->has[DIRECTIVE_PUBLIC]);
}

static enum refusal judge_use(const struct fetched *fetched, const struct freshness *freshness)
{
    const struct fields *fields = &fetched->response->fields;
    bool validates = status_is_success(fetched->response->status); /* RFC 9110 §13.2.1 */
    bool has_tag = validates && fields_has(fields, FIELD_ETAG);
    bool has_date = validates && fields_has(fields, FIELD_LAST_MODIFIED);

    /* Two clients' pages can have one Last-Modified, so a 304 to it would not tell them apart. */
    if ((freshness->flags & FRESHNESS_PERSONAL) && !has_tag)
        return freshness->flags & FRESHNESS_AUTHORIZED ? REFUSAL_AUTHORIZATION : REFUSAL_COOKIE;
    if (!has_tag && !has_date && !validity_ever_usable(freshness, fetched->cache))
        return REFUSAL_NO_LIFETIME;
    return REFUSAL_NONE;
}

static void read_directives(const struct fetched *fetched, struct directives *directives)
{
    const struct fields *fields = &fetched->response->fields;
    if (directives_of_cdn_cache_control(fields, directives))
        return;
    directives_of_cache_control(fields, directives);
    surrogate_apply(fields, fetched->cache_name, directives);
}

enum refusal storable_judge(const struct fetched *fetched, struct freshness *freshness)
{
    const struct fields *fields = &fetched->response->fields;
    struct directives directives;
    read_directives(fetched, &directives);
    enum refusal refusal = find_prohibition(fetched, &directives);
    if (refusal != REFUSAL_NONE)
        return refusal;

    *freshness = lifetime_measure(fields, &directives, fetched->sent, fetched->received);
    freshness->flags |= (uint16_t)(fetched->response->status << FRESHNESS_STATUS_SHIFT);
    bool authorized = fields_has(&fetched->request->fields, FIELD_AUTHORIZATION);
    if (authorized)
        freshness->flags |= FRESHNESS_AUTHORIZED;
    if ((authorized || key_has_cookie(fetched->request, fetched->keys)) &&
        !invites_reuse(fetched, &directives, freshness))
        freshness->flags |= FRESHNESS_PERSONAL;
    /* One client's page is not worth the loss of its cookie. */
    if ((freshness->flags & FRESHNESS_PERSONAL) && sets_own_cookie(fields, &directives))
        return REFUSAL_SET_COOKIE;
    return judge_use(fetched, freshness);
}

void storable_split_fields(const struct fetched *fetched, struct buffer *stored, struct buffer *own)
{
    const struct fields *fields = &fetched->response->fields;
    struct directives directives;
    read_directives(fetched, &directives);
    uint64_t skipped = FIELD_BIT(FIELD_AGE) | SURROGATE_FIELDS;
    if (fetched->cache->set_cookie == SET_COOKIE_REMOVE)
        skipped |= FIELD_BIT(FIELD_SET_COOKIE);

    surrogate_add_fields(stored, fields);
    for (size_t i = 0; i < fields->count; i++) {
        const struct field *field = &fields->items[i];
        if ((skipped & FIELD_BIT(field->id)) || field_is_hop_by_hop(fields, field))
            continue;
        bool is_own =
            (field->id == FIELD_SET_COOKIE && fetched->cache->set_cookie == SET_COOKIE_STRIP) ||
            directives_withhold(&directives, field->name);
        block_add(is_own ? own : stored, field->name, field->value);
    }
    if (!fields_has(fields, FIELD_DATE))
        date_add_field(stored, fetched->received.wall);
}
