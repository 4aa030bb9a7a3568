/* Finding an exchange's response: in the store, in another request's fetch, or by a fetch of its
 * own. On the exchange's thread. */
#ifndef TTLPROXY_PROXY_REQUEST_TRANSACTION_H
#define TTLPROXY_PROXY_REQUEST_TRANSACTION_H

#include "proxy/request/exchange_state.h"

/* For a routed request. Afterwards the exchange has its final reply, something to wait for, or the
 * manifest of a large object: then it is `sliced`, and slices.h makes the reply. */
void dispatch_start(struct exchange *exchange, const struct request *request, struct moment now);

/* For an exchange that waits: takes it as far towards one of those ends as it can go now. */
void dispatch_continue(struct exchange *exchange);

/* Starts over, as `seat` says, for an exchange that has let go of what it had found. */
void dispatch_again(struct exchange *exchange, enum seat seat);

/* Both end it with an error of the proxy's own. `detail` is for Cache-Status. */
void dispatch_fail(struct exchange *exchange, int status, const char *detail, const char *cause);
void dispatch_fail_for_memory(struct exchange *exchange);

#endif
