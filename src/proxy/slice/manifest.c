#include "proxy/slice/manifest.h"

#include "base/check.h"
#include "http/date.h"

static bool read_content_range(const struct fields *fields, struct range *range, uint64_t *length)
{
    return range_parse_content(fields_get_only(fields, FIELD_CONTENT_RANGE), range, length);
}

static enum field_id validator_of(const struct fields *fields)
{
    return fields_has(fields, FIELD_ETAG) ? FIELD_ETAG : FIELD_LAST_MODIFIED;
}

/* A date is strong only if its second was over when the response was made (RFC 9110 §8.8.2.2). */
static bool has_strong_validator(const struct fields *fields, double now)
{
    struct view validator = fields_get_only(fields, validator_of(fields));
    if (validator_of(fields) == FIELD_ETAG)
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
    else if (response->status != 206 || !read_content_range(fields, &range, &length))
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

struct range manifest_slice_at(const struct manifest *manifest, uint64_t offset)
{
    uint64_t first = offset - offset % manifest->slice_size;
    uint64_t rest = (uint64_t)manifest->whole.length - first;
    return (struct range){first, rest < manifest->slice_size ? rest : manifest->slice_size};
}

void manifest_add_slice_suffix(struct buffer *key, const struct manifest *manifest,
                               struct range slice)
{
    buffer_printf(key, " %jx %jx", (uintmax_t)manifest->id,
                  (uintmax_t)(slice.first / manifest->slice_size));
}

void manifest_add_slice_request(struct buffer *block, const struct manifest *manifest,
                                struct range slice)
{
    struct field items[FIELDS_MAX];
    struct fields stored = FIELDS_ON(items);
    block_parse(manifest->whole.head, &stored);
    buffer_printf(block, "Range: bytes=%ju-%ju\r\n", (uintmax_t)slice.first,
                  (uintmax_t)(slice.first + slice.length - 1));
    block_add(block, VIEW("If-Range"), fields_get(&stored, validator_of(&stored)));
}

bool manifest_has_version(const struct manifest *manifest, const struct fields *fields)
{
    struct field items[FIELDS_MAX];
    struct fields stored = FIELDS_ON(items);
    block_parse(manifest->whole.head, &stored);
    enum field_id validator = validator_of(&stored);
    return fields_has(fields, validator) &&
           view_equals(fields_get_only(fields, validator), fields_get(&stored, validator)) &&
           view_equals(fields_get(fields, FIELD_CONTENT_ENCODING),
                       fields_get(&stored, FIELD_CONTENT_ENCODING));
}

bool manifest_has_slice(const struct manifest *manifest, struct range slice,
                        const struct response *response)
{
    struct range range;
    uint64_t length;
    return response->status == 206 && read_content_range(&response->fields, &range, &length) &&
           range.first == slice.first && range.length == slice.length &&
           length == (uint64_t)manifest->whole.length &&
           (response->body_length == LENGTH_UNKNOWN ||
            (uint64_t)response->body_length == slice.length) &&
           manifest_has_version(manifest, &response->fields);
}

void manifest_add_slice_head(struct buffer *head, const struct manifest *manifest)
{
    struct view rest = manifest->whole.head, name, value;
    while (block_next(&rest, &name, &value)) {
        enum field_id id = field_id_of(name);
        if (id == FIELD_CONTENT_TYPE || id == FIELD_SURROGATE_KEY || id == FIELD_CACHE_TAG)
            block_add(head, name, value);
    }
}
