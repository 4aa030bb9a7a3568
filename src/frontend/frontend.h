/* One worker's listeners and client connections. All on that worker's thread. */
#ifndef TTLPROXY_FRONTEND_FRONTEND_H
#define TTLPROXY_FRONTEND_FRONTEND_H

#include "config/config.h"
#include "frontend/peers.h"

struct event_base;
struct frontend;
struct proxy_worker;
struct tls;

/* NULL without memory. It serves once it is configured and listens. `base` must offer
 * EV_FEATURE_ET and EV_FEATURE_EARLY_CLOSE. */
struct frontend *frontend_new(struct event_base *base, struct proxy_worker *worker,
                              struct connection_counts *counts);

/* Closes whatever is still open. */
void frontend_free(struct frontend *frontend);

/* Both are borrowed until the next call; `tls` is NULL without certificates. Open connections go on
 * undisturbed. Cannot fail. */
void frontend_configure(struct frontend *frontend, const struct server_config *config,
                        struct tls *tls);

/* Takes over a listening, non-blocking socket, which other workers may share through dup(). False
 * without memory, and the socket is closed. */
bool frontend_listen(struct frontend *frontend, int socket, bool secure);

/* Closes the listeners and the idle connections, lets responses under way finish for up to
 * drain_timeout, and then calls `done`, from the loop. */
void frontend_drain(struct frontend *frontend, void (*done)(void *context), void *context);

#endif
