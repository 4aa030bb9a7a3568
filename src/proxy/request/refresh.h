/* Revalidation that no client waits for: stale-while-revalidate's, and RpR's just before a popular
 * object's lifetime ends. On a worker's thread. Without memory it is left undone, and the next
 * request that needs it revalidates. */
#ifndef TTLPROXY_PROXY_REQUEST_REFRESH_H
#define TTLPROXY_PROXY_REQUEST_REFRESH_H

#include "proxy/request/lookup.h"
#include "proxy/route/client.h"

/* Starts now, unless the response is being fetched or has been. `lookup` gave the `result`. */
void refresh_now(const struct lookup *lookup, const struct lookup_result *result,
                 const struct client *client);

/* Looks again at `result->refresh_at`. */
void refresh_later(const struct lookup *lookup, const struct lookup_result *result);

/* For a worker that has stopped. */
void refresh_cancel_all(struct proxy_worker *worker);

#endif
