#include "proxy/route/decision.h"

#include "base/hash.h"
#include "rfc9111/key.h"

static void point_at(struct route *route, struct view key, size_t host_length, size_t target_length)
{
    struct view address = route_key_address(key);
    route->key = key;
    route->url.host = view_head(address, host_length);
    route->url.target = view_head(view_skip(address, host_length), target_length);
}

bool route_find(struct route *route, const struct config *config, const struct url *url,
                struct buffer *key)
{
    buffer_add(key, url_scheme_prefix(url->secure));
    size_t host_start = key->len;
    url_add_host(key, url->host, url->secure);
    struct view host = view_skip(buffer_view(key), host_start);

    bool lacks_path = url->target.len == 0 || url->target.data[0] == '?';
    route->origin = config_find_origin(config, host);
    route->type =
        &config
             ->types[config_find_request_type(config, host, lacks_path ? VIEW("/") : url->target)];
    if (lacks_path)
        buffer_add_char(key, '/');
    key_add_target(key, url->target, &route->type->key);
    if (key->failed)
        return false;

    route->url.secure = url->secure;
    point_at(route, buffer_view(key), host.len, SIZE_MAX);
    route->hash = hash_keyed(route->key);
    return true;
}

void route_move(struct route *route, char *storage)
{
    memcpy(storage, route->key.data, route->key.len);
    point_at(route, (struct view){storage, route->key.len}, route->url.host.len,
             route->url.target.len);
}

void route_set_slice_key(struct route *route, struct view key)
{
    point_at(route, key, route->url.host.len, route->url.target.len);
    route->hash = hash_keyed(key);
}

struct view route_key_url(struct view key)
{
    return view_split(&key, ' ');
}

struct view route_key_address(struct view key)
{
    return view_skip(key, url_scheme_prefix(key.data[strlen("http")] == 's').len);
}
