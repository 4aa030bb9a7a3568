/* HTTP/1.1 and 1.0 on a connection: one exchange at a time, in the order of the requests. */
#ifndef TTLPROXY_FRONTEND_HTTP1_H
#define TTLPROXY_FRONTEND_HTTP1_H

#include "frontend/connection.h"

/* Makes it the connection's protocol, or ends the connection if there is no memory. */
enum next http1_start(struct connection *connection);

#endif
