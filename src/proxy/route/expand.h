/* Filling in variables. A client's text is escaped, so that it stays text in a field's value and in
 * a URL. Pure. */
#ifndef TTLPROXY_PROXY_ROUTE_EXPAND_H
#define TTLPROXY_PROXY_ROUTE_EXPAND_H

#include "http/url.h"
#include "proxy/route/client.h"

/* Where the values come from. */
struct expansion {
    const struct server_config *server;
    const struct request *request;
    const struct client *client;
    const struct url *url; /* the client's */
    struct view query_of;  /* the target that has the query */
};

/* Whether `text` has a variable that differs between requests for one URL. */
bool expand_needs_client(struct view text);

/* If the text needs a client, that must have a peer. */
void expand(struct buffer *out, struct view text, const struct expansion *expansion);

#endif
