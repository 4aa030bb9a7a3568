/* Serving a large object (manifest.h). The exchange that has the manifest reads its body from one
 * inner exchange after another, each for a slice, and these find, share and fetch their objects as
 * any other does. Each counts as a request. On the exchange's thread. */
#ifndef TTLPROXY_PROXY_SLICES_H
#define TTLPROXY_PROXY_SLICES_H

#include "proxy/exchange_state.h"

enum slice_state {
    SLICE_WAITING,
    SLICE_READY,
    SLICE_FAILED
};

/* Opens the inner exchange for the span from `offset` to `end`, unless there is one. It stays after
 * a failure, to show the cause; without memory there is none. */
enum slice_state slices_poll(struct exchange *exchange, uint64_t offset, uint64_t end);

/* As object_read(), for the delivery's span. False if the rest will never come. */
bool slices_read(struct exchange *exchange, struct iovec *pieces, size_t *count);

/* Bytes of the span, not of the delivery's text. */
void slices_sent(struct exchange *exchange, size_t bytes);

#endif
