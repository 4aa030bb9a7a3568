/* Who sent a request, as far as trusted proxies can vouch for it. Pure. */
#ifndef TTLPROXY_PROXY_ROUTE_CLIENT_H
#define TTLPROXY_PROXY_ROUTE_CLIENT_H

#include "config/config.h"
#include "http/message.h"
#include "rfc9111/validity.h"

struct client {
    const union address *peer; /* NULL for the proxy's own requests */
    bool trusted;
    bool is_child;
    struct cutoff cutoff; /* a child's; left for the caller to fill */
    uint64_t serial;      /* which no other request has; likewise */
    bool secure;          /* whether the client used https, perhaps to a trusted proxy before us */
};

struct client client_of(const struct request *request, const union address *peer,
                        const struct config *config);

/* Whether the request has Forwarded or X-Forwarded-* from a peer that is not trusted. Such fields
 * must neither reach the origin nor select a variant. */
bool client_makes_false_claims(const struct client *client, const struct request *request);

/* Adds the other fields to `out`, which has room for them. */
void client_add_all_but_claims(struct fields *out, const struct fields *fields);

/* The last address in the chain that is not a trusted proxy's. */
union address client_address(const struct client *client, const struct request *request,
                             const struct server_config *server);

/* Likewise, but false where a hop that is no address hides the client. `address` is then the
 * peer's, whose rights the client must not get. */
bool client_find_address(const struct client *client, const struct request *request,
                         const struct server_config *server, union address *address);

#endif
