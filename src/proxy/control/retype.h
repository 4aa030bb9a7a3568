/* Moves stored objects to the types that match them after a reload, in the background, and drops
 * those with a cookie that their type no longer stores. */
#ifndef TTLPROXY_PROXY_CONTROL_RETYPE_H
#define TTLPROXY_PROXY_CONTROL_RETYPE_H

#include "proxy/runtime/generation.h"

struct proxy;

/* Whether any response could need to be moved or dropped. Pure. */
bool retype_is_needed(const struct generation *before, const struct generation *after);

/* Control thread. It goes by the generation that is in force when the loop next runs. Without
 * memory, objects stay where they are until refetched. */
void retype_start(struct proxy *proxy);

#endif
