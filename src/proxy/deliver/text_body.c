#include "proxy/deliver/text_body.h"

static enum body_state read_text(struct body *body, struct iovec *pieces, size_t *count)
{
    struct view unsent = ((struct text_body *)body)->unsent;
    pieces[0] = (struct iovec){(void *)unsent.data, unsent.len};
    *count = unsent.len > 0;
    return BODY_LAST;
}

static void consume(struct body *body, size_t bytes)
{
    struct text_body *text = (struct text_body *)body;
    text->unsent = view_skip(text->unsent, bytes);
}

struct body *text_body_open(struct text_body *body, struct view bytes)
{
    static const struct body_ops ops = {read_text, consume, .free = NULL};
    body->body.ops = &ops;
    body->unsent = bytes;
    return &body->body;
}
