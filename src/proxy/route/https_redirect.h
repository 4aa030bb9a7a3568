/* An origin's redirect_to_https. Pure. */
#ifndef TTLPROXY_PROXY_ROUTE_HTTPS_REDIRECT_H
#define TTLPROXY_PROXY_ROUTE_HTTPS_REDIRECT_H

#include "config/config.h"
#include "http/message.h"
#include "http/url.h"

/* For a request that came over http. Not for purges and ACME's challenges, whose senders follow no
 * redirect, or have no certificate yet. */
bool https_redirect_applies(const struct request *request);

void https_redirect_add_location(struct buffer *out, const struct url *url,
                                 const struct server_config *server);

#endif
