/* A reply's body as a series of steps, each some text of ours and then a span of the response: one
 * step for most replies, and one for each part of a multipart 206. One thread. */
#ifndef TTLPROXY_PROXY_DELIVER_MULTIPART_H
#define TTLPROXY_PROXY_DELIVER_MULTIPART_H

#include "rfc9111/selection.h"

struct delivery {
    struct view text; /* what is unsent of this step's */
    uint64_t offset;  /* likewise, its span */
    uint64_t end;     /* UINT64_MAX while the length is unknown */
    size_t steps_left;

    const struct ranges *ranges;
    struct buffer texts; /* of every step, each ended by NUL; kept for the next use */
};

/* Each start returns the body's length, and leaves `texts.failed` set without memory. */

/* Just `texts`, which the caller has filled. */
int64_t delivery_start_text(struct delivery *delivery);

/* For any selection but one of several ranges. */
int64_t delivery_start_span(struct delivery *delivery, const struct selection *selection);

/* Borrows `ranges`. */
int64_t delivery_start_parts(struct delivery *delivery, const struct ranges *ranges,
                             uint64_t length, struct view content_type, struct view boundary);

/* Moves past bytes of the present step, and on to the next when they end it. */
void delivery_advance(struct delivery *delivery, size_t bytes);

/* Adds "Content-Range: ...\r\n". */
void delivery_add_content_range(struct buffer *out, struct range range, uint64_t length);

#endif
