#include "proxy/deliver/text_body.h"

static enum body_state read_text(struct body *body, struct iovec *pieces, size_t *count)
{
    const struct text_body *text = (struct text_body *)body;
    struct view unsent = view_skip(buffer_view(&text->text), text->sent);
    pieces[0] = (struct iovec){(void *)unsent.data, unsent.len};
    *count = unsent.len > 0;
    return BODY_LAST;
}

static void consume(struct body *body, size_t bytes)
{
    ((struct text_body *)body)->sent += bytes;
}

struct body *text_body_open(struct text_body *body)
{
    static const struct body_ops ops = {read_text, consume, .free = NULL};
    body->body.ops = &ops;
    body->sent = 0;
    return &body->body;
}
