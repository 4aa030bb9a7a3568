/* What a request's rules say together, and the path that they send to the origin. Pure. */
#ifndef TTLPROXY_PROXY_ROUTE_ACTIONS_H
#define TTLPROXY_PROXY_ROUTE_ACTIONS_H

#include "proxy/route/matched_rules.h"

struct actions {
    struct view rules;
    /* The first rule to set each key, or NULL. A rewrite counts only where it fits the path. */
    const struct rule_config *cache, *origin, *rewrite, *respond;
    bool keeps_cookies; /* some rule has keep_cookies */
    bool keeps_no_cookie;
    bool keys_cookies;
    bool limits;
    bool by_client; /* routing or a request edit depends on more than the URL */
};

/* `spelt` is the path as the client sent it. */
struct actions actions_of(struct view rules, struct view spelt);

/* Adds the client's path, resolved and rewritten. False if it could leave the new prefix. */
bool actions_add_path(struct buffer *out, const struct actions *actions, struct view spelt);

#endif
