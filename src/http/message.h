/* The head of a request or a response, whatever HTTP version carried it. Both borrow their bytes.
 * Any thread. */
#ifndef TTLPROXY_HTTP_MESSAGE_H
#define TTLPROXY_HTTP_MESSAGE_H

#include "http/fields.h"

enum {
    LENGTH_UNKNOWN = -1
};

enum method {
    METHOD_GET,
    METHOD_HEAD,
    METHOD_POST,
    METHOD_OTHER
};

/* Checked by the frontend: every part is safe to write into an HTTP/1.1 message. */
struct request {
    enum method method;
    struct view method_name;
    struct view host;   /* with any port, as the client wrote it; empty if HTTP/1.0 gave none */
    struct view target; /* "/path?query", or "*" for OPTIONS */
    struct fields fields;
    int64_t body_length; /* 0 if there is none, or LENGTH_UNKNOWN */
    unsigned version;    /* 10, 11 or 20 */
    bool secure;
    bool websocket; /* a GET over HTTP/1.1 that asks to upgrade to it */
};

struct response {
    int status;
    struct fields fields;
    int64_t body_length; /* what Content-Length says, also where no body follows; or unknown */
};

enum method method_of(struct view name);
bool method_is_safe(struct view name);
bool method_is_idempotent(struct view name);

/* BAN and PURGEKEYS, which mean something to caches alone. */
bool method_purges_tags(struct view name);

static inline bool is_get_or_head(const struct request *request)
{
    return request->method == METHOD_GET || request->method == METHOD_HEAD;
}

/* False unless Max-Forwards bounds the request, as it does OPTIONS and TRACE (RFC 9110 §7.6.2). */
bool request_max_forwards(const struct request *request, uint64_t *hops);

/* "OK" for 200; empty for a status that has no registered phrase. */
struct view status_reason(int status);

static inline bool status_is_success(int status)
{
    return status >= 200 && status < 300;
}

/* False for 1xx, 204 and 304. */
bool status_has_body(int status);

/* A copy that owns its bytes, in one block for free(). NULL without memory. */
struct request *request_copy(const struct request *request);

#endif
