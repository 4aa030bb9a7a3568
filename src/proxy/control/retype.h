/* Moves stored objects to the types that match them after a reload, in the background. It drops
 * those with a cookie that their type no longer stores, and those whose controller has gone with
 * its origin. Being swept also brings an object into line with its type's new reservation. */
#ifndef TTLPROXY_PROXY_CONTROL_RETYPE_H
#define TTLPROXY_PROXY_CONTROL_RETYPE_H

#include "proxy/runtime/generation.h"

struct proxy;

/* Whether any response could need to be moved, dropped or held otherwise. Pure. */
bool retype_is_needed(const struct generation *before, const struct generation *after);

/* Control thread. It goes by the generation that is in force when the loop next runs. Without
 * memory, objects stay where they are until refetched. */
void retype_start(struct proxy *proxy);

#endif
