/* What comes before HTTP on a new connection: a PROXY header, then a TLS handshake. */
#ifndef TTLPROXY_FRONTEND_HANDSHAKE_H
#define TTLPROXY_FRONTEND_HANDSHAKE_H

#include "frontend/connection.h"

/* Where a connection from `peer` starts. It ends by handing over to HTTP/1 or HTTP/2. */
const struct protocol *handshake_protocol(const struct server_config *config,
                                          const union address *peer);

#endif
