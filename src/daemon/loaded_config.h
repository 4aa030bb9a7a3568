/* A configuration together with the files that it names, read and checked before any of it is put
 * in force. Control thread. */
#ifndef TTLPROXY_DAEMON_LOADED_CONFIG_H
#define TTLPROXY_DAEMON_LOADED_CONFIG_H

#include "frontend/tls.h"

/* Whoever takes a member over sets it to NULL. */
struct loaded_config {
    struct config *config;
    struct tls *tls; /* NULL without certificates */
    char *token;     /* NULL without token_file */
};

/* False after adding lines to `errors`, and then it holds nothing. */
bool loaded_config_read(struct loaded_config *loaded, const struct config_source *source,
                        const struct tls *previous, struct buffer *errors);

void loaded_config_free(struct loaded_config *loaded);

#endif
