/* The numbers by which stored objects name their type and origin. A name keeps its slot for as long
 * as the process runs, so that reloads keep objects, counters and timers. Control thread only. */
#ifndef TTLPROXY_PROXY_RUNTIME_SLOTS_H
#define TTLPROXY_PROXY_RUNTIME_SLOTS_H

#include "proxy/runtime/state.h"

/* Fills the generation's slots, making those that are new. False after adding a line to `errors`.
 */
bool slots_assign(struct proxy *proxy, struct generation *generation, struct buffer *errors);

/* -1 if no type has had that name, in any case. It may be as in `images@shop`. */
int slots_find_type(const struct proxy *proxy, struct view name);

/* -1 if the running configuration has no origin of that name, in any case. */
int slots_find_origin(const struct proxy *proxy, struct view name);

void slots_free(struct proxy *proxy);

#endif
