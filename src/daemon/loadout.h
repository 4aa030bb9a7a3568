/* A configuration together with the files that it names, read and checked before any of it is put
 * in force. Control thread. */
#ifndef TTLPROXY_DAEMON_LOADOUT_H
#define TTLPROXY_DAEMON_LOADOUT_H

#include "frontend/tls.h"

/* Whoever takes a member over sets it to NULL. */
struct loadout {
    struct config *config;
    struct tls *tls; /* NULL without certificates */
    char *token;     /* NULL without token_file */
};

/* False after adding lines to `errors`, and then it holds nothing. */
bool loadout_read(struct loadout *loadout, const struct config_source *source,
                  const struct tls *previous, struct buffer *errors);

void loadout_free(struct loadout *loadout);

#endif
