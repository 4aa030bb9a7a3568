/* The body of a synthetic response, as a source. One thread. */
#ifndef TTLPROXY_PROXY_DELIVER_TEXT_BODY_H
#define TTLPROXY_PROXY_DELIVER_TEXT_BODY_H

#include "base/buffer.h"
#include "proxy/deliver/body.h"

/* Starts zeroed. Its owner fills and frees `text`. */
struct text_body {
    struct body body;
    struct buffer text;
    size_t sent;
};

struct body *text_body_open(struct text_body *body);

#endif
