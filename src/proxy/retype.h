/* Moves stored objects to the types that now match them, in the background, and drops those with a
 * cookie that their type does not store. Control thread. */
#ifndef TTLPROXY_PROXY_RETYPE_H
#define TTLPROXY_PROXY_RETYPE_H

#include "proxy/setup.h"

struct proxy;

/* The type that a stored response has under `setup`. */
uint8_t retype_slot_for(const struct setup *setup, const struct object_label *label);

/* After the types may have changed. Without memory, objects stay where they are until refetched. */
void retype_start(struct proxy *proxy);

#endif
