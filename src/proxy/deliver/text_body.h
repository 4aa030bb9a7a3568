/* The body of a synthetic response, as a source. One thread. */
#ifndef TTLPROXY_PROXY_DELIVER_TEXT_BODY_H
#define TTLPROXY_PROXY_DELIVER_TEXT_BODY_H

#include "base/buffer.h"
#include "proxy/deliver/body.h"

/* Starts zeroed. Its owner may make the bytes in `text`, and frees that. */
struct text_body {
    struct body body;
    struct buffer text;
    struct view unsent;
};

/* `bytes` must last as long as it is read. */
struct body *text_body_open(struct text_body *body, struct view bytes);

#endif
