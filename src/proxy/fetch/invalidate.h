/* What the success of an unsafe method does to the cache (RFC 9111 §4.4). On the flight's own
 * worker. */
#ifndef TTLPROXY_PROXY_FETCH_INVALIDATE_H
#define TTLPROXY_PROXY_FETCH_INVALIDATE_H

#include "proxy/busy/busy.h"

/* Removes the flight's URL, and those that its response's `fields` name. With a disk tier this may
 * start the flight's commit, whose end wakes the leader. */
void invalidate_changed(struct flight *flight, const struct fields *fields);

#endif
