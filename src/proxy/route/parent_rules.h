/* Whether a parent with the same rules would treat a request as this node has. Pure. */
#ifndef TTLPROXY_PROXY_ROUTE_PARENT_RULES_H
#define TTLPROXY_PROXY_ROUTE_PARENT_RULES_H

#include "proxy/route/decision.h"

/* A parent matches what is sent to it, which lacks the cookies, parameters and fields that were
 * dropped. `block` has the fields to be sent. False without memory too. */
bool parent_rules_agree(const struct config *config, const struct decision *decision,
                        const struct request *request, const struct client *client,
                        struct view block);

#endif
