/* What comes after HTTP on a connection. Closing a socket that still receives would reset it, and
 * could destroy our answer on its way. So we stop sending, and discard what comes until the client
 * closes too. On the connection's thread. */
#ifndef TTLPROXY_FRONTEND_LINGER_H
#define TTLPROXY_FRONTEND_LINGER_H

#include "frontend/connection.h"

/* Needs only the socket, and has no state. */
extern const struct protocol lingering;

/* Whether a connection whose protocol has said `end` must go on to that one. */
bool needs_lingering(const struct connection *connection, enum next end);

#endif
