/* Serving a large object (manifest.h). The exchange that has the manifest reads its body from one
 * inner exchange after another, each for a slice. These find, share and fetch their objects, steer
 * the policy and count their bytes as any other does, but the request is counted once, from here.
 * On the exchange's thread. */
#ifndef TTLPROXY_PROXY_REQUEST_SLICES_H
#define TTLPROXY_PROXY_REQUEST_SLICES_H

#include "proxy/request/exchange_state.h"

/* Makes the reply once the first slice is there, or dispatches the exchange again if that slice
 * cannot be had. False while it has to wait. */
bool slices_begin(struct exchange *exchange);

/* As source_read(). */
bool slices_read(struct exchange *exchange, struct iovec *pieces, size_t *count);

/* Bytes of the span, not of the delivery's text. */
void slices_sent(struct exchange *exchange, size_t bytes);

/* Counts the request by the slices that it has asked for so far, unless it has been counted. */
void slices_count(struct exchange *exchange);

#endif
