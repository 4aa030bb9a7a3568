/* Writes one HTTP/1 response: its head, and its body straight from the exchange, framed as the
 * client can read it. On the connection's thread; a failure shows in the socket. */
#ifndef TTLPROXY_FRONTEND_HTTP1_WRITER_H
#define TTLPROXY_FRONTEND_HTTP1_WRITER_H

#include "frontend/connection.h"
#include "proxy/exchange.h"

enum framing {
    FRAMING_UNDECIDED, /* the head has not been written */
    FRAMING_NO_BODY,
    FRAMING_LENGTH,
    FRAMING_CHUNKS,
    FRAMING_CLOSE,
    FRAMING_TUNNEL,
};

/* The caller sets the first three members for each request, and zeroes the rest. */
struct http1_writer {
    bool old_client; /* HTTP/1.0 */
    bool head_only;
    bool keep_alive; /* may be cleared at any time, also by the writer */
    enum framing framing;
    uint64_t left; /* of the length, or of the current chunk */
};

enum write_outcome {
    WRITE_DONE,
    WRITE_BLOCKED, /* by the client */
    WRITE_STARVED, /* by the exchange */
    WRITE_CUT,     /* the body failed */
};

void http1_write_interim(const struct http1_writer *writer, struct connection *connection,
                         const struct reply *reply);

/* Sends what it can of the final `reply`. Call again unless it is done or cut. */
enum write_outcome http1_write(struct http1_writer *writer, struct connection *connection,
                               struct exchange *exchange, const struct reply *reply);

#endif
