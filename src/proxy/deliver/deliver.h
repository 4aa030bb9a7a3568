/* Making a request's final reply. Each call leaves one in the delivery, which starts with empty
 * buffers; without memory it is a bare 503. `now` is wall time. On the request's worker. */
#ifndef TTLPROXY_PROXY_DELIVER_DELIVER_H
#define TTLPROXY_PROXY_DELIVER_DELIVER_H

#include "proxy/deliver/filter.h"

/* A response from the store or the origin. `source` is at the first span of its selection, and
 * stays the caller's. If the origin has an error page for the status, that is sent instead. */
void deliver_response(struct delivery *delivery, const struct answered_request *answered,
                      struct body *source, double now);

void deliver_synthetic(struct delivery *delivery, const struct answered_request *answered,
                       const struct synthetic *synthetic, double now);

/* Frees the filters, if there are any. The buffers keep their memory. */
void delivery_end(struct delivery *delivery);

#endif
