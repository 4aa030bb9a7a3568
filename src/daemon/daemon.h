/* The running program: its parts wired together, its signals, and what it tells systemd. */
#ifndef TTLPROXY_DAEMON_DAEMON_H
#define TTLPROXY_DAEMON_DAEMON_H

#include "daemon/loaded_config.h"

/* Blocks the signals that the daemon takes from its loop. Before any thread is started. */
void daemon_block_signals(void);

/* Serves until told to stop. It takes what it keeps out of `loaded`, and reads `source` again at
 * each reload. False after adding lines to `errors` if it could not start. */
bool daemon_run(struct loaded_config *loaded, const struct config_source *source,
                struct buffer *errors);

#endif
