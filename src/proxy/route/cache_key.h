/* A cache key: the scheme, the host in its normal form, and the target after the type's query
 * rules. A slice's key goes on with a space and a suffix. Pure; views point into the key given. */
#ifndef TTLPROXY_PROXY_ROUTE_CACHE_KEY_H
#define TTLPROXY_PROXY_ROUTE_CACHE_KEY_H

#include "base/hash.h"
#include "http/url.h"

struct cache_key {
    struct view text;
    uint64_t hash;
};

static inline struct cache_key cache_key_of(struct view text)
{
    return (struct cache_key){text, hash_cache_key(text)};
}

/* For a slice, the key of its manifest; any other key as it is. */
struct view cache_key_without_slice(struct view key);

bool cache_key_is_slice(struct view key);

/* What a purge by prefix is compared with. */
struct view cache_key_without_scheme(struct view key);

/* A client's URL that leads to the key, or to its manifest. */
struct url cache_key_url(struct view key);

#endif
