#include "proxy/deliver/ranges.h"

#include <stdio.h>
#include <stdlib.h>

#include "base/check.h"

/* Each part is some text of ours and then a span of the source. The last has the closing boundary,
 * and no span. */
struct multipart {
    struct body body;
    struct body *source;
    const struct ranges *ranges;
    struct buffer texts; /* of every part, each ended by NUL */
    size_t part;
    struct view text;   /* what is unsent of this part's */
    uint64_t span_left; /* likewise */
};

static enum body_state multipart_read(struct body *body, struct iovec *pieces, size_t *count)
{
    struct multipart *multipart = (struct multipart *)body;
    struct body *source = multipart->source;
    size_t texts = multipart->text.len > 0, spans = multipart->span_left > 0 ? *count - texts : 0;
    if (texts)
        pieces[0] = (struct iovec){(void *)multipart->text.data, multipart->text.len};
    if (spans > 0 && source->ops->read(source, pieces + texts, &spans) == BODY_FAILED) {
        *count = 0;
        return BODY_FAILED;
    }
    *count = texts + spans;
    return multipart->part == multipart->ranges->count ? BODY_LAST : BODY_MORE;
}

static void start_next_part(struct multipart *multipart)
{
    multipart->text = view_of(multipart->text.data + 1);
    if (++multipart->part == multipart->ranges->count)
        return;
    struct range range = multipart->ranges->items[multipart->part];
    multipart->span_left = range.length;
    multipart->source->ops->seek(multipart->source, range.first, range.first + range.length);
}

static void multipart_consume(struct body *body, size_t bytes)
{
    struct multipart *multipart = (struct multipart *)body;
    size_t of_text = bytes < multipart->text.len ? bytes : multipart->text.len;
    size_t of_span = bytes - of_text;
    CHECK(of_span <= multipart->span_left);
    multipart->text = view_skip(multipart->text, of_text);
    if (of_span == 0)
        return;
    multipart->source->ops->consume(multipart->source, of_span);
    multipart->span_left -= of_span;
    if (multipart->span_left == 0)
        start_next_part(multipart);
}

static size_t multipart_pin_pages(struct body *body, size_t bytes)
{
    struct multipart *multipart = (struct multipart *)body;
    return multipart->text.len > 0 ? 0 : body_pin_pages(multipart->source, bytes);
}

static struct body *multipart_free(struct body *body)
{
    struct multipart *multipart = (struct multipart *)body;
    struct body *source = multipart->source;
    buffer_free(&multipart->texts);
    free(multipart);
    return source;
}

static void add_content_range(struct buffer *out, struct range range, int64_t length)
{
    buffer_printf(out, "Content-Range: bytes %ju-%ju/%jd\r\n", (uintmax_t)range.first,
                  (uintmax_t)(range.first + range.length - 1), (intmax_t)length);
}

static void add_part_texts(struct buffer *texts, const struct ranges *ranges, int64_t length,
                           struct view content_type, const char *boundary)
{
    for (size_t i = 0; i < ranges->count; i++) {
        buffer_printf(texts, "%s--%s\r\n", i > 0 ? "\r\n" : "", boundary);
        if (content_type.len > 0)
            block_add(texts, VIEW("Content-Type"), content_type);
        add_content_range(texts, ranges->items[i], length);
        buffer_add(texts, VIEW("\r\n\0"));
    }
    buffer_printf(texts, "\r\n--%s--\r\n", boundary);
}

static bool start_multipart(struct delivery *delivery, const struct answered_request *answered,
                            const struct fields *fields)
{
    static const struct body_ops ops = {multipart_read, multipart_consume, multipart_pin_pages,
                                        .free = multipart_free};
    const struct ranges *ranges = &answered->selection->ranges;
    struct multipart *multipart = malloc(sizeof *multipart);
    if (!multipart)
        return false;
    *multipart =
        (struct multipart){{&ops}, delivery->body, ranges, .span_left = ranges->items[0].length};
    delivery->body = &multipart->body;

    /* Keyed, so that no stored body can have been written to contain it. */
    char boundary[17];
    double seed = clock_monotonic();
    snprintf(boundary, sizeof boundary, "%016jx",
             (uintmax_t)hash_keyed((struct view){(const char *)&seed, sizeof seed}));
    block_add_all_but(&delivery->block, fields,
                      FIELD_BIT(FIELD_CONTENT_RANGE) | FIELD_BIT(FIELD_CONTENT_TYPE));
    buffer_printf(&delivery->block, "Content-Type: multipart/byteranges; boundary=%s\r\n",
                  boundary);
    add_part_texts(&multipart->texts, ranges, answered->whole.length,
                   fields_get(fields, FIELD_CONTENT_TYPE), boundary);
    multipart->text = view_of(buffer_text(&multipart->texts));
    delivery->reply.length += (int64_t)(multipart->texts.len - ranges->count);
    return !multipart->texts.failed;
}

bool ranges_filter(struct delivery *delivery, const struct answered_request *answered)
{
    const struct selection *selection = answered->selection;
    if (selection->kind != SELECTED_RANGES && selection->kind != SELECTED_UNSATISFIABLE)
        return true;
    struct buffer *block = &delivery->block;
    struct field items[FIELDS_MAX];
    struct fields fields = FIELDS_ON(items);
    block_parse(answered->whole.head, &fields); /* the selection was made from these, so they fit */
    delivery->reply = (struct reply){.status = 206, .length = selection->bytes, .has_body = true};

    if (selection->kind == SELECTED_UNSATISFIABLE) {
        delivery->reply.status = 416;
        block_add_all_but(block, &fields, ~(FIELD_BIT(FIELD_DATE) | FIELD_BIT(FIELD_SET_COOKIE)));
        buffer_printf(block, "Content-Range: bytes */%jd\r\n", (intmax_t)answered->whole.length);
    } else if (selection->ranges.count == 1) {
        block_add_all_but(block, &fields, FIELD_BIT(FIELD_CONTENT_RANGE));
        add_content_range(block, selection->ranges.items[0], answered->whole.length);
    } else {
        return start_multipart(delivery, answered, &fields);
    }
    return true;
}
