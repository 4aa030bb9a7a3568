/* The certificates and TLS settings that all workers share. Made and freed on one thread, used on
 * any. A connection keeps what it needs, and so outlives the `tls` that accepted it. */
#ifndef TTLPROXY_FRONTEND_TLS_H
#define TTLPROXY_FRONTEND_TLS_H

#include <openssl/types.h>

#include "config/config.h"

struct tls;

/* Loads every certificate of `config`, which it does not keep. Sessions of `previous`, if any, can
 * be resumed. NULL after adding a line with the cause to `errors`. */
struct tls *tls_new(const struct config *config, const struct tls *previous, struct buffer *errors);
void tls_free(struct tls *tls); /* takes NULL */

/* The state for one new connection, which the caller frees. NULL without memory. */
SSL *tls_accept(struct tls *tls);

#endif
