/* A request's shape: all that rules make of it, beside its URL, which could change the origin's
 * response. It leads the response's variant (rfc9111/vary.h), so only a request of the same shape
 * is given that response, under any configuration. It is stored, so its form is part of the format:
 *
 *     =DIGEST ORIGIN\n    of the rules' rewrite, edits and names; the origin, if a rule changed it
 *     cookie:PAIR\n       for each keyed cookie
 *     NAME:VALUE\n        for each line of a keyed field
 *     \n
 *
 * A client's text stands in full, so that none can aim at another's shape. Pure. */
#ifndef TTLPROXY_PROXY_ROUTE_SHAPE_H
#define TTLPROXY_PROXY_ROUTE_SHAPE_H

#include "http/message.h"
#include "proxy/route/actions.h"

struct shaping {
    const struct actions *actions;
    const struct fields *fields;
    struct view_list ignored_cookies; /* dropped too, unless they are keyed */
    const char *origin;               /* NULL for the host's own */
    bool resolved;                    /* the origin is asked for another spelling of the path */

    struct buffer *shape;   /* stays empty if the rules shape nothing */
    struct buffer *cookies; /* gets those that remain, joined by "; "; NULL where no rule says */
    bool has_keyed_values;
    bool has_unkeyed_cookies;
};

/* Given the first group and the buffers, fills those and the rest. */
void shape_request(struct shaping *shaping);

/* Whether one of the rules has the field in key_headers. */
bool shape_keys_field(struct view rules, const struct field *field);

/* The name of the origin that a rule chose for a stored response; or empty. */
struct view shape_origin(struct view variant);

#endif
