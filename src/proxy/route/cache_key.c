#include "proxy/route/cache_key.h"

static bool is_secure(struct view key)
{
    return key.data[strlen("http")] == 's';
}

struct view cache_key_without_slice(struct view key)
{
    return view_split(&key, ' ');
}

bool cache_key_is_slice(struct view key)
{
    return view_has(key, ' ');
}

struct view cache_key_without_scheme(struct view key)
{
    return view_skip(key, url_scheme_prefix(is_secure(key)).len);
}

struct url cache_key_url(struct view key)
{
    struct view address = cache_key_without_scheme(cache_key_without_slice(key)), rest = address;
    struct view host = view_split(&rest, '/');
    return (struct url){is_secure(key), host, view_skip(address, host.len)};
}
