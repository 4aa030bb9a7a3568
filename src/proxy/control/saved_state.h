/* Warm restart: objects, ghosts and what each type has learnt, kept in `state_dir` from a stop to
 * the next start. Control thread, while no worker runs and no purge can be asked for; both block.
 */
#ifndef TTLPROXY_PROXY_CONTROL_SAVED_STATE_H
#define TTLPROXY_PROXY_CONTROL_SAVED_STATE_H

#include "base/buffer.h"

struct proxy;
struct saved_state;

/* Takes the configured directory for this process, moves what it holds into the proxy, and opens
 * the disk tier if there is one. NULL after adding a line to `errors`. `progress` is called every
 * second or so while either works. */
struct saved_state *saved_state_restore(struct proxy *proxy, void (*progress)(void),
                                        struct buffer *errors);

/* After proxy_quiesce(): saves, logs how that went, and frees `state`. Takes NULL. */
void saved_state_save(struct saved_state *state);

#endif
