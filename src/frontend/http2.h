/* HTTP/2 on a connection, by nghttp2: its settings, limits, input and output, and its end. */
#ifndef TTLPROXY_FRONTEND_HTTP2_H
#define TTLPROXY_FRONTEND_HTTP2_H

#include "frontend/connection.h"

/* Makes it the connection's protocol, or ends the connection if there is no memory. */
enum next http2_start(struct connection *connection);

#endif
