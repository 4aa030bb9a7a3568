/* Where a URL belongs: its origin, the type that rules its request, and its cache key. Pure. */
#ifndef TTLPROXY_PROXY_ROUTE_DECISION_H
#define TTLPROXY_PROXY_ROUTE_DECISION_H

#include "config/config.h"
#include "http/url.h"

struct route {
    struct view key;
    struct url url; /* the key's parts */
    uint64_t hash;
    int origin; /* an index, or -1 if none takes the host */
    const struct type_config *type;
};

/* The route's views point into `key`, which must be empty. False without memory. */
bool route_find(struct route *route, const struct config *config, const struct url *url,
                struct buffer *key);

/* Copies the key to `storage`, which has room for it, and points the route there. */
void route_move(struct route *route, char *storage);

/* Points the route at a key that is its own, a space and a suffix, and so names a slice. */
void route_set_slice_key(struct route *route, struct view key);

/* The URL of a key: all of it, unless it names a slice. */
struct view route_key_url(struct view key);

/* A key without its scheme. */
struct view route_key_address(struct view key);

#endif
