#include "proxy/slice/manifest.h"

#include "base/check.h"
#include "http/date.h"

enum field_id manifest_validator(const struct fields *fields)
{
    return fields_has(fields, FIELD_ETAG) ? FIELD_ETAG : FIELD_LAST_MODIFIED;
}

/* A date is strong only if its second was over when the response was made (RFC 9110 §8.8.2.2). */
static bool has_strong_validator(const struct fields *fields, double now)
{
    struct view validator = fields_get_only(fields, manifest_validator(fields));
    if (manifest_validator(fields) == FIELD_ETAG)
        return view_starts_with(validator, VIEW("\""));
    int64_t modified, made;
    if (!date_parse(fields_get_only(fields, FIELD_DATE), now, &made))
        made = (int64_t)now;
    return date_parse(validator, now, &modified) && modified < made;
}

uint64_t manifest_offered_length(const struct response *response, double now)
{
    const struct fields *fields = &response->fields;
    struct range range;
    uint64_t length = 0;
    if (response->status == 200 && response->body_length > 0 &&
        fields_list_has(fields, FIELD_ACCEPT_RANGES, VIEW("bytes")))
        length = (uint64_t)response->body_length;
    else if (response->status != 206 ||
             !range_parse_content(fields_get_only(fields, FIELD_CONTENT_RANGE), &range, &length))
        return 0;
    return has_strong_validator(fields, now) ? length : 0;
}

/* It has the form of a field, so that a manifest's head is a block like any other. */
void manifest_add_preamble(struct buffer *head, const struct manifest *manifest)
{
    buffer_printf(head, "Slices: %ju %ju %jd\r\n", (uintmax_t)manifest->id,
                  (uintmax_t)manifest->slice_size, (intmax_t)manifest->whole.length);
}

struct manifest manifest_read(const struct object *object)
{
    struct manifest manifest = {.whole = {200, object_meta(object).head, 0}};
    struct view name, value;
    uint64_t length = 0;
    bool read = block_next(&manifest.whole.head, &name, &value) &&
                view_to_u64(view_split(&value, ' '), &manifest.id) &&
                view_to_u64(view_split(&value, ' '), &manifest.slice_size) &&
                view_to_u64(value, &length);
    CHECK(read && manifest.slice_size > 0);
    manifest.whole.length = (int64_t)length;
    return manifest;
}

struct representation stored_representation(const struct object *object,
                                            const struct object_meta *meta)
{
    if (is_manifest(meta))
        return manifest_read(object).whole;
    return (struct representation){meta->status, meta->head, (int64_t)object_size(object)};
}
