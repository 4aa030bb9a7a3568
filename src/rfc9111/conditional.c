#include "rfc9111/conditional.h"

#include "base/check.h"
#include "http/date.h"
#include "rfc9111/surrogate.h"

/* RFC 9110 §15.4.5, with the fields that caches on the way act on or add to. */
static const uint64_t fields_of_304 =
    FIELD_BIT(FIELD_CACHE_CONTROL) | FIELD_BIT(FIELD_CACHE_STATUS) |
    FIELD_BIT(FIELD_CDN_CACHE_CONTROL) | FIELD_BIT(FIELD_CONTENT_LOCATION) | FIELD_BIT(FIELD_DATE) |
    FIELD_BIT(FIELD_ETAG) | FIELD_BIT(FIELD_EXPIRES) | FIELD_BIT(FIELD_LAST_MODIFIED) |
    FIELD_BIT(FIELD_SET_COOKIE) | FIELD_BIT(FIELD_VARY) | FIELD_BIT(FIELD_VIA) | SURROGATE_FIELDS;

static struct view without_weakness(struct view tag)
{
    return view_starts_with(tag, VIEW("W/")) ? view_skip(tag, 2) : tag;
}

static bool tags_match_weakly(struct view a, struct view b)
{
    return a.len > 0 && view_equals(without_weakness(a), without_weakness(b));
}

/* Not list_next(): within an entity tag's quotes, a backslash escapes nothing. */
static struct view take_tag(struct view *list)
{
    size_t length = 0;
    for (bool quoted = false; length < list->len && (quoted || list->data[length] != ','); length++)
        quoted ^= list->data[length] == '"';
    struct view tag = view_trim(view_head(*list, length));
    *list = view_skip(*list, length + 1);
    return tag;
}

static bool lists_tag(const struct fields *request, struct view tag)
{
    for (size_t i = 0; i < request->count; i++) {
        if (request->items[i].id != FIELD_IF_NONE_MATCH)
            continue;
        struct view list = request->items[i].value;
        if (view_equals(list, VIEW("*")))
            return true;
        while (list.len > 0)
            if (tags_match_weakly(tag, take_tag(&list)))
                return true;
    }
    return false;
}

static bool read_date(const struct fields *fields, enum field_id id, double now, int64_t *seconds)
{
    return fields_count(fields, id) == 1 && date_parse(fields_get(fields, id), now, seconds);
}

bool conditional_not_modified(const struct request *request, int status,
                              const struct fields *stored, double now)
{
    const struct fields *fields = &request->fields;
    if (!status_is_success(status)) /* RFC 9110 §13.2.1 */
        return false;
    if (fields_has(fields, FIELD_IF_NONE_MATCH))
        return lists_tag(fields, fields_get_only(stored, FIELD_ETAG));

    enum field_id changed =
        fields_has(stored, FIELD_LAST_MODIFIED) ? FIELD_LAST_MODIFIED : FIELD_DATE;
    int64_t since, modified;
    return read_date(fields, FIELD_IF_MODIFIED_SINCE, now, &since) &&
           read_date(stored, changed, now, &modified) && modified <= since;
}

void conditional_add_304_fields(struct buffer *block, const struct fields *stored)
{
    for (size_t i = 0; i < stored->count; i++)
        if (fields_of_304 & FIELD_BIT(stored->items[i].id))
            block_add(block, stored->items[i].name, stored->items[i].value);
}

bool conditional_range_applies(const struct request *request, const struct fields *stored,
                               double now)
{
    if (!fields_has(&request->fields, FIELD_IF_RANGE))
        return true;
    struct view condition = fields_get_only(&request->fields, FIELD_IF_RANGE);
    if (view_starts_with(condition, VIEW("\"")))
        return view_equals(condition, fields_get_only(stored, FIELD_ETAG));

    /* A date is strong only if its second was over when the response was made (§8.8.2.2). */
    int64_t asked, modified, made;
    return date_parse(condition, now, &asked) &&
           read_date(stored, FIELD_LAST_MODIFIED, now, &modified) && asked == modified &&
           read_date(stored, FIELD_DATE, now, &made) && made > modified;
}

bool conditional_add_validators(struct buffer *block, const struct fields *stored, bool personal)
{
    struct view tag = fields_get_only(stored, FIELD_ETAG);
    struct view modified = personal ? VIEW("") : fields_get_only(stored, FIELD_LAST_MODIFIED);
    if (tag.len > 0)
        block_add(block, VIEW("If-None-Match"), tag);
    if (modified.len > 0)
        block_add(block, VIEW("If-Modified-Since"), modified);
    return tag.len > 0 || modified.len > 0;
}

static bool agrees_on(const struct fields *update, const struct fields *stored, enum field_id id)
{
    return !fields_has(update, id) || view_equals(fields_get(update, id), fields_get(stored, id));
}

/* Tags are compared weakly because servers that compress on the fly weaken the tag of a 200 and not
 * that of a 304, or the other way round. */
bool conditional_confirms(const struct response *update, const struct fields *stored,
                          uint64_t stored_length)
{
    const struct fields *fields = &update->fields;
    bool has_tag = fields_has(fields, FIELD_ETAG);
    if (has_tag && !tags_match_weakly(fields_get_only(fields, FIELD_ETAG),
                                      fields_get_only(stored, FIELD_ETAG)))
        return false;
    if (update->status == 304)
        return has_tag || agrees_on(fields, stored, FIELD_LAST_MODIFIED);
    return update->status == 200 && has_tag == fields_has(stored, FIELD_ETAG) &&
           agrees_on(fields, stored, FIELD_LAST_MODIFIED) &&
           agrees_on(fields, stored, FIELD_CONTENT_ENCODING) &&
           (update->body_length == LENGTH_UNKNOWN ||
            (uint64_t)update->body_length == stored_length);
}

/* An update has no body, so it cannot change what is true of the stored bytes (RFC 9111 §3.2). */
static bool describes_bytes(const struct field *field)
{
    static const char *const digests[] = {"Content-Digest", "Content-MD5", "Digest", "Repr-Digest"};
    for (size_t i = 0; i < COUNT_OF(digests); i++)
        if (view_equals_nocase(field->name, view_of(digests[i])))
            return true;
    return field->id == FIELD_CONTENT_ENCODING || field->id == FIELD_CONTENT_RANGE ||
           field->id == FIELD_ETAG;
}

static bool is_taken(const struct fields *update, const struct field *field)
{
    return !describes_bytes(field) && !field_is_hop_by_hop(update, field);
}

static bool is_replaced(const struct field *old, const struct fields *update)
{
    for (size_t i = 0; i < update->count; i++)
        if (view_equals_nocase(update->items[i].name, old->name))
            return is_taken(update, &update->items[i]);
    return old->id == FIELD_DATE || old->id == FIELD_AGE;
}

bool conditional_merge(struct fields *merged, const struct fields *stored,
                       const struct fields *update)
{
    for (size_t i = 0; i < stored->count; i++) {
        const struct field *field = &stored->items[i];
        if (!is_replaced(field, update) && !fields_add(merged, field->name, field->value))
            return false;
    }
    for (size_t i = 0; i < update->count; i++) {
        const struct field *field = &update->items[i];
        if (is_taken(update, field) && !fields_add(merged, field->name, field->value))
            return false;
    }
    return true;
}
