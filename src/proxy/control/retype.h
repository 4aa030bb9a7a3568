/* Moves stored objects to the types that match them after a reload, in the background, and drops
 * those with a cookie that their type no longer stores. */
#ifndef TTLPROXY_PROXY_CONTROL_RETYPE_H
#define TTLPROXY_PROXY_CONTROL_RETYPE_H

#include "proxy/runtime/generation.h"

struct proxy;

/* These three are pure. The type that a stored response has under `setup`. */
uint8_t retype_slot_for(const struct setup *setup, const struct object_meta *meta);

/* Whether a response may stand in the store as it is under `setup`. */
bool retype_leaves(const struct setup *setup, const struct object_meta *meta);

/* Whether any response could need to be moved or dropped. */
bool retype_is_needed(const struct setup *before, const struct setup *after);

/* Control thread. It goes by the setup that is in force when the loop next runs. Without memory,
 * objects stay where they are until refetched. */
void retype_start(struct proxy *proxy);

#endif
