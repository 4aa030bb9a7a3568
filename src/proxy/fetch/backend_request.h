/* A client's request as the origin gets it. Pure. */
#ifndef TTLPROXY_PROXY_FETCH_BACKEND_REQUEST_H
#define TTLPROXY_PROXY_FETCH_BACKEND_REQUEST_H

#include "proxy/route/client.h"
#include "proxy/route/decision.h"

/* A client's Range and conditions. */
#define ANSWERED_BY_CACHE                                                                  \
    (FIELD_BIT(FIELD_RANGE) | FIELD_BIT(FIELD_IF_RANGE) | FIELD_BIT(FIELD_IF_NONE_MATCH) | \
     FIELD_BIT(FIELD_IF_MODIFIED_SINCE))

struct forward {
    const struct config *config;
    const char *instance;
    const struct request *request; /* with no false claims (client.h) */
    const struct route *route;
    const struct client *client;
    bool for_cache; /* ask for the whole response: leave out the client's Range and conditions */
};

/* Adds a block for fetch_request. */
void forward_add_fields(struct buffer *block, const struct forward *forward);

/* Whether the request has been through this process before (RFC 8586). */
bool forward_has_looped(const struct request *request, const char *instance);

/* Whether Max-Forwards ends an OPTIONS or TRACE here (RFC 9110 §7.6.2). */
bool forward_ends_here(const struct request *request);

#endif
