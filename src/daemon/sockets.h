/* The listening sockets: those that systemd hands over, and new ones for the other addresses. They
 * are non-blocking. Control thread. */
#ifndef TTLPROXY_DAEMON_SOCKETS_H
#define TTLPROXY_DAEMON_SOCKETS_H

#include "config/config.h"

enum role {
    ROLE_HTTP,
    ROLE_HTTPS,
    ROLE_ADMIN,
    ROLE_COUNT
};

struct socket_taker {
    /* Takes over `socket`, also when it returns false. The admin endpoint is worker 0's. */
    bool (*take)(void *context, enum role role, size_t worker, int socket);
    void *context;
};

/* Gives each worker its own socket for every address, and logs where it listens. A role for which
 * systemd passed sockets uses those in place of its configured addresses. False after adding a line
 * to `errors`. */
bool sockets_open(const struct config *config, size_t worker_count, struct socket_taker taker,
                  struct buffer *errors);

#endif
