/* A reply's body, as a stream that is pulled without copying. A source reads it from somewhere; a
 * filter reads another body and gives its own bytes. On the request's worker. */
#ifndef TTLPROXY_PROXY_DELIVER_BODY_H
#define TTLPROXY_PROXY_DELIVER_BODY_H

#include <stdint.h>
#include <sys/uio.h>

enum body_state {
    BODY_MORE,   /* ask again once these pieces are sent; if there are none, wait */
    BODY_LAST,   /* these pieces, if any, end it */
    BODY_FAILED, /* no pieces: abort, in a way that the client cannot take for the end */
};

/* The first member of each source and filter. */
struct body {
    const struct body_ops *ops;
};

struct body_ops {
    /* As exchange_body(), exchange_sent() and exchange_pin_pages(); the last may be NULL. */
    enum body_state (*read)(struct body *body, struct iovec *pieces, size_t *count);
    void (*consume)(struct body *body, size_t bytes);
    size_t (*pin_pages)(struct body *body, size_t bytes);

    /* Sources only: once a span is consumed, goes on to a later one. */
    void (*seek)(struct body *body, uint64_t offset, uint64_t end);

    /* Filters only: frees it, and returns the body that it read. */
    struct body *(*free)(struct body *body);
};

static inline size_t body_pin_pages(struct body *body, size_t bytes)
{
    return body->ops->pin_pages ? body->ops->pin_pages(body, bytes) : 0;
}

/* For a source whose span has `left` bytes to go, and which has just filled `pieces`. */
static inline enum body_state body_state_after(const struct iovec *pieces, size_t count,
                                               uint64_t left)
{
    for (size_t i = 0; i < count; i++)
        left -= pieces[i].iov_len;
    return left == 0 ? BODY_LAST : BODY_MORE;
}

#endif
