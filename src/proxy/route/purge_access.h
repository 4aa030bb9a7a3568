/* Which requests on the public listeners are purges, and who may send them. Pure. */
#ifndef TTLPROXY_PROXY_ROUTE_PURGE_ACCESS_H
#define TTLPROXY_PROXY_ROUTE_PURGE_ACCESS_H

#include "proxy/route/client.h"

/* A GET below this purges the rest of its path. */
#define PURGE_PATH "/purge"

/* Spares nearly every request the call below. */
static inline bool purge_access_may_apply(const struct request *request)
{
    return request->method != METHOD_GET || view_starts_with(request->target, VIEW(PURGE_PATH "/"));
}

struct purge_access {
    enum {
        ACCESS_NO_PURGE,
        ACCESS_GRANTED,
        ACCESS_FORBIDDEN,
        ACCESS_UNSUPPORTED /* a method that only purges have, where none are taken */
    } verdict;
    const struct origin_config *origin; /* that has granted it */
};

/* `host` is in its normal form. `origin` is the index that the request is routed to, or -1. */
struct purge_access purge_access_of(const struct config *config, const struct request *request,
                                    const struct client *client, struct view host, int origin);

#endif
