/* The admin endpoint: statistics, health, purge and reload, over libevent's HTTP server on the
 * control thread. */
#ifndef TTLPROXY_ADMIN_ADMIN_H
#define TTLPROXY_ADMIN_ADMIN_H

#include "admin/routes.h"

struct admin;

/* NULL without memory. */
struct admin *admin_new(struct event_base *base, struct proxy *proxy, struct admin_hooks hooks);

/* After proxy_quiesce(), so that no purge has yet to answer. Takes NULL. */
void admin_free(struct admin *admin);

/* Takes over a listening, non-blocking socket. False without memory, and the socket is closed. */
bool admin_listen(struct admin *admin, int socket);

/* False after adding a line to `errors` if it listens beyond loopback and `config` has no token.
 * With a socket from systemd, the configuration alone cannot show that. */
bool admin_check_exposure(const struct admin *admin, const struct admin_config *config,
                          struct buffer *errors);

/* Takes over a token from secret_read(), or NULL for none. */
void admin_set_token(struct admin *admin, char *token);

#endif
