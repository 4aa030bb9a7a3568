#include "proxy/slice/slice.h"

#include "rfc9111/tags.h"
struct slice slice_at(struct object *manifest, uint64_t offset)
{
    struct manifest read = manifest_read(manifest);
    uint64_t first = offset - offset % read.slice_size;
    uint64_t rest = (uint64_t)read.whole.length - first;
    return (struct slice){manifest, {first, rest < read.slice_size ? rest : read.slice_size}};
}

void slice_add_key_suffix(struct buffer *key, const struct slice *slice)
{
    struct manifest manifest = manifest_read(slice->manifest);
    buffer_printf(key, " %jx %jx", (uintmax_t)manifest.id,
                  (uintmax_t)(slice->span.first / manifest.slice_size));
}

void slice_add_request_fields(struct buffer *block, const struct slice *slice)
{
    struct field items[FIELDS_MAX];
    struct fields stored = FIELDS_ON(items);
    block_parse(manifest_read(slice->manifest).whole.head, &stored);
    buffer_printf(block, "Range: bytes=%ju-%ju\r\n", (uintmax_t)slice->span.first,
                  (uintmax_t)(slice->span.first + slice->span.length - 1));
    block_add(block, VIEW("If-Range"), fields_get(&stored, manifest_validator(&stored)));
}

bool slice_has_version(const struct slice *slice, const struct fields *fields)
{
    struct field items[FIELDS_MAX];
    struct fields stored = FIELDS_ON(items);
    block_parse(manifest_read(slice->manifest).whole.head, &stored);
    enum field_id validator = manifest_validator(&stored);
    return fields_has(fields, validator) &&
           view_equals(fields_get_only(fields, validator), fields_get(&stored, validator)) &&
           view_equals(fields_get(fields, FIELD_CONTENT_ENCODING),
                       fields_get(&stored, FIELD_CONTENT_ENCODING));
}

bool slice_is_answered_by(const struct slice *slice, const struct response *response)
{
    struct view content_range = fields_get_only(&response->fields, FIELD_CONTENT_RANGE);
    struct range range;
    uint64_t length;
    return response->status == 206 && range_parse_content(content_range, &range, &length) &&
           range.first == slice->span.first && range.length == slice->span.length &&
           length == (uint64_t)manifest_read(slice->manifest).whole.length &&
           (response->body_length == LENGTH_UNKNOWN ||
            (uint64_t)response->body_length == range.length) &&
           slice_has_version(slice, &response->fields);
}

void slice_add_head(struct buffer *head, const struct slice *slice, struct view_list tag_headers)
{
    struct view rest = manifest_read(slice->manifest).whole.head, name, value;
    while (block_next(&rest, &name, &value)) {
        if (field_id_of(name) == FIELD_CONTENT_TYPE || tags_is_field(name, tag_headers))
            block_add(head, name, value);
    }
}
