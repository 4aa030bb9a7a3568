#include "proxy/deliver/text_body.h"

#include <stdlib.h>

struct text_body {
    struct body body;
    struct view unsent;
    char text[];
};

static enum body_state text_read(struct body *body, struct iovec *pieces, size_t *count)
{
    struct view unsent = ((struct text_body *)body)->unsent;
    pieces[0] = (struct iovec){(void *)unsent.data, unsent.len};
    *count = unsent.len > 0;
    return BODY_LAST;
}

static void text_consume(struct body *body, size_t bytes)
{
    struct text_body *text = (struct text_body *)body;
    if (bytes > 0)
        text->unsent = view_skip(text->unsent, bytes);
}

static struct body *text_free(struct body *body)
{
    free(body);
    return NULL;
}

struct body *text_body_new(struct view text)
{
    static const struct body_ops ops = {text_read, text_consume, .free = text_free};
    struct text_body *body = malloc(sizeof *body + text.len);
    if (!body)
        return NULL;
    *body = (struct text_body){{&ops}, {memcpy(body->text, text.data, text.len), text.len}};
    return &body->body;
}

struct body *text_body_empty(void)
{
    static const struct body_ops ops = {text_read, text_consume, .free = NULL};
    static struct text_body empty = {.body = {&ops}}; /* never written: it has nothing to consume */
    return &empty.body;
}
