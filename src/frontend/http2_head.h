/* An HTTP/2 header block as it arrives, and the request that it makes. nghttp2 has checked the
 * syntax and the rules of RFC 9113 §8; the values stay in its buffers. One thread at a time. */
#ifndef TTLPROXY_FRONTEND_HTTP2_HEAD_H
#define TTLPROXY_FRONTEND_HTTP2_HEAD_H

#include <nghttp2/nghttp2.h>

#include "frontend/checks.h"

/* Starts zeroed. */
struct http2_head {
    struct buffer pairs;
    struct buffer cookie;
    size_t size; /* as SETTINGS_MAX_HEADER_LIST_SIZE counts it */
};

/* False once the block is so far beyond the limit that it deserves no answer. */
bool http2_head_add(struct http2_head *head, nghttp2_rcbuf *name, nghttp2_rcbuf *value);

/* Fills in `request`, whose `fields` are ready and empty. It borrows from `head`. */
const struct refusal *http2_head_read(struct http2_head *head, struct request *request);

void http2_head_clear(struct http2_head *head);
void http2_head_release(struct http2_head *head);

#endif
