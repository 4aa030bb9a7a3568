/* What the success of an unsafe method does to the cache (RFC 9111 §4.4). On the fetch's worker. */
#ifndef TTLPROXY_PROXY_FETCH_INVALIDATE_H
#define TTLPROXY_PROXY_FETCH_INVALIDATE_H

#include "proxy/busy/table.h"
#include "proxy/fetch/backend_request.h"

/* If `response` is such a success, removes the request's URL and those that the response names,
 * sparing the fetch's `own` entry. Returns whether anything was stored for them. */
bool invalidate_changed(const struct backend_request *bereq, const struct response *response,
                        const struct busy_entry *own);

#endif
