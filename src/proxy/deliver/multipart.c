#include "proxy/deliver/multipart.h"

#include "base/check.h"

static void set_step(struct delivery *delivery, struct view text, uint64_t offset, uint64_t end)
{
    delivery->text = text;
    delivery->offset = offset;
    delivery->end = end;
}

int64_t delivery_start_text(struct delivery *delivery)
{
    set_step(delivery, buffer_view(&delivery->texts), 0, 0);
    delivery->steps_left = 0;
    return (int64_t)delivery->text.len;
}

int64_t delivery_start_span(struct delivery *delivery, const struct selection *selection)
{
    uint64_t start = selection_start(selection);
    set_step(delivery, VIEW(""), start,
             selection->bytes == LENGTH_UNKNOWN ? UINT64_MAX : start + (uint64_t)selection->bytes);
    delivery->steps_left = 0;
    return selection->bytes;
}

/* The last step is the closing boundary, with no span. */
static void take_part(struct delivery *delivery, const char *text)
{
    size_t part = delivery->ranges->count + 1 - delivery->steps_left--;
    struct range range = {delivery->end, 0};
    if (part < delivery->ranges->count)
        range = delivery->ranges->items[part];
    set_step(delivery, view_of(text), range.first, range.first + range.length);
}

int64_t delivery_start_parts(struct delivery *delivery, const struct ranges *ranges,
                             uint64_t length, struct view content_type, struct view boundary)
{
    struct buffer *texts = &delivery->texts;
    uint64_t spans = 0;
    for (size_t i = 0; i < ranges->count; i++) {
        buffer_printf(texts, "%s--%.*s\r\n", i > 0 ? "\r\n" : "", VIEW_ARGS(boundary));
        if (content_type.len > 0)
            block_add(texts, VIEW("Content-Type"), content_type);
        delivery_add_content_range(texts, ranges->items[i], length);
        buffer_add(texts, VIEW("\r\n\0"));
        spans += ranges->items[i].length;
    }
    buffer_printf(texts, "\r\n--%.*s--\r\n", VIEW_ARGS(boundary));
    delivery->ranges = ranges;
    delivery->steps_left = ranges->count + 1;
    take_part(delivery, buffer_text(texts));
    return (int64_t)(spans + texts->len - ranges->count);
}

void delivery_advance(struct delivery *delivery, size_t bytes)
{
    size_t of_text = bytes < delivery->text.len ? bytes : delivery->text.len;
    CHECK(bytes - of_text <= delivery->end - delivery->offset);
    delivery->text = view_skip(delivery->text, of_text);
    delivery->offset += bytes - of_text;
    if (delivery->steps_left > 0 && delivery->text.len == 0 && delivery->offset == delivery->end)
        take_part(delivery, delivery->text.data + 1);
}

void delivery_add_content_range(struct buffer *out, struct range range, uint64_t length)
{
    buffer_printf(out, "Content-Range: bytes %ju-%ju/%ju\r\n", (uintmax_t)range.first,
                  (uintmax_t)(range.first + range.length - 1), (uintmax_t)length);
}
