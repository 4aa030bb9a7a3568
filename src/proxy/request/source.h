/* Reading an exchange's body from the object or the flight that it holds. On its thread. */
#ifndef TTLPROXY_PROXY_REQUEST_SOURCE_H
#define TTLPROXY_PROXY_REQUEST_SOURCE_H

#include "proxy/request/exchange_state.h"

/* As object_read(), for the delivery's span, with `count` in and out. False if the rest of the span
 * will never come. */
bool source_read(struct exchange *exchange, struct iovec *pieces, size_t *count);

/* Moves the delivery past bytes that were sent. */
void source_advance(struct exchange *exchange, size_t bytes);

#endif
