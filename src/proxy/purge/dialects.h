/* The ways in which applications write a purge, as docs/purging.md lists them. An expression is
 * never run: it is read as the prefix or the list of tags that it stands for. Pure. */
#ifndef TTLPROXY_PROXY_PURGE_DIALECTS_H
#define TTLPROXY_PROXY_PURGE_DIALECTS_H

#include "http/message.h"
#include "proxy/purge/purge.h"

enum {
    PURGE_TAGS_MAX = 1024
};

/* For a request that route/purge_access.h has admitted for `origin`, which is a name. Returns NULL,
 * or a static sentence that says what is understood. The order points to `origin` and into `text`,
 * which must be empty, and fails without memory. */
const char *dialects_read(const struct request *request, bool secure, struct view origin,
                          struct purge_order *order, struct buffer *text);

#endif
