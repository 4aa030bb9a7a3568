/* Which requests on the public listeners are purges, and who may send them. Pure. */
#ifndef TTLPROXY_PROXY_ROUTE_PURGE_ACCESS_H
#define TTLPROXY_PROXY_ROUTE_PURGE_ACCESS_H

#include "proxy/route/decision.h"

/* A GET below this purges the rest of its path. */
#define PURGE_PATH "/purge"

/* Spares nearly every request the call below. */
static inline bool purge_access_may_apply(const struct request *request)
{
    return request->method != METHOD_GET || view_starts_with(request->target, VIEW(PURGE_PATH "/"));
}

/* For a decision that has its URL and its origin, if there is one. True if the request is a purge,
 * and then the decision has `purges_for` or a refusal, and nothing else may answer it. */
bool purge_access_decide(struct decision *decision, const struct config *config,
                         const struct request *request, const struct client *client);

#endif
