/* What a fetch is asked and how it answers; the same for each of its transfers. */
#ifndef TTLPROXY_ORIGIN_FETCH_TYPES_H
#define TTLPROXY_ORIGIN_FETCH_TYPES_H

#include <sys/types.h>

#include "http/message.h"

enum {
    FETCH_PIECE_MAX = 16 * 1024,
    FETCH_WAIT = -1
};

/* Copied as far as needed. It is sent as given, with nothing added but Host, Connection and
 * the framing. */
struct fetch_request {
    struct view method;
    struct view host;    /* the origin's host_header wins; if both are empty, its URL's is sent */
    struct view target;  /* byte for byte */
    struct view fields;  /* a block without Host, framing or hop-by-hop fields */
    int64_t body_length; /* 0 if there is none, or LENGTH_UNKNOWN */
    /* Asks to upgrade. After a 101, which comes as the head, the two bodies are the two directions
     * of the tunnel. Any other answer is an ordinary response. */
    bool websocket;
    uint64_t affinity;         /* picks among the origin's parents */
    struct view parent_fields; /* a block for them alone */
    bool skips_parents;
};

enum fetch_result {
    FETCH_COMPLETE,    /* the head and the whole body were delivered */
    FETCH_UNREACHABLE, /* no address, no connection, or no trusted TLS */
    FETCH_CLOSED,      /* without an answer, or in the middle of one */
    FETCH_TIMED_OUT,
    FETCH_MALFORMED,
    FETCH_OVERLOADED, /* no memory or descriptor of ours, or no free connection in time */
};

/* A response is checked, and is borrowed for the call. */
struct fetch_handler {
    void (*on_interim)(void *context, const struct response *response); /* any 1xx but 100 */
    void (*on_head)(void *context, const struct response *response);
    /* At most FETCH_PIECE_MAX bytes. False leaves them untaken, until fetch_resume(). */
    bool (*on_body)(void *context, struct view bytes);
    /* The last call; the fetch is gone when it returns. */
    void (*on_end)(void *context, enum fetch_result result);
    /* Bytes of the request's body, 0 at its end, or FETCH_WAIT until fetch_resume(). */
    ssize_t (*read_body)(void *context, char *to, size_t room);
};

#endif
