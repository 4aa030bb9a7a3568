/* Finding an exchange's response: in the store, in another request's fetch, or by a fetch of its
 * own. On the exchange's thread. */
#ifndef TTLPROXY_PROXY_DISPATCH_H
#define TTLPROXY_PROXY_DISPATCH_H

#include "proxy/exchange_state.h"

/* For a routed request. Afterwards the exchange has its final reply, or a flight to wait for. */
void dispatch_start(struct exchange *exchange, const struct request *request, struct moment now);

/* For an exchange that waits: takes it as far as its flight allows. */
void dispatch_continue(struct exchange *exchange);

/* Counts it as a pass, unless it has been counted. */
void dispatch_count_pass(struct exchange *exchange);

#endif
