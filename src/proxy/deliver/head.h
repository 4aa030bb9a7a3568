/* Making an exchange's final reply. Each of these leaves one in place, even without memory. On the
 * exchange's thread. */
#ifndef TTLPROXY_PROXY_DELIVER_HEAD_H
#define TTLPROXY_PROXY_DELIVER_HEAD_H

#include "proxy/request/exchange_state.h"

/* A response, as the exchange's selection and outcome say. `whole` lasts as long as the exchange;
 * `own` is a block of fields for this client alone. */
void reply_with(struct exchange *exchange, const struct representation *whole, struct view own);

/* An answer of the proxy's own. `cause` is a sentence for its body, or NULL for no body; fields
 * already in the exchange's block go with it. */
void reply_own(struct exchange *exchange, int status, const char *cause);

#endif
