/* The head of what a client is sent. Plain data. */
#ifndef TTLPROXY_PROXY_DELIVER_REPLY_H
#define TTLPROXY_PROXY_DELIVER_REPLY_H

#include "base/view.h"

struct reply {
    int status;
    struct view blocks[2]; /* of fields, with no framing or hop-by-hop field; either may be empty */
    int64_t length;        /* for Content-Length, or LENGTH_UNKNOWN to send none */
    bool has_body;         /* false for HEAD too. A 101 has one: the tunnel */
};

#endif
