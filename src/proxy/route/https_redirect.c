#include "proxy/route/https_redirect.h"

#include "http/path.h"

static bool is_challenge(struct view path)
{
    return view_starts_with(path, VIEW("/.well-known/acme-challenge/")) && path_doubts(path) == 0;
}

static bool is_purge(struct view method)
{
    return view_equals(method, VIEW("PURGE")) || view_equals(method, VIEW("BAN")) ||
           view_equals(method, VIEW("PURGEKEYS"));
}

bool https_redirect_applies(const struct request *request)
{
    return request->host.len > 0 && view_starts_with(request->target, VIEW("/")) &&
           !is_purge(request->method_name) && !is_challenge(url_path(request->target));
}

static bool has_port(struct address_list listeners, uint64_t port)
{
    for (size_t i = 0; i < listeners.count; i++)
        if (address_port(&listeners.items[i]) == port)
            return true;
    return false;
}

/* A port that is not a listener's belongs to something in front, whose https port is unknown. */
static unsigned choose_port(const struct server_config *server, uint64_t named)
{
    if (server->listen_tls.count == 0 || !has_port(server->listen, named) ||
        has_port(server->listen_tls, 443))
        return 443;
    return address_port(&server->listen_tls.items[0]);
}

void https_redirect_add_location(struct buffer *out, const struct url *url,
                                 const struct server_config *server)
{
    struct view digits, name = url_split_port(url->host, &digits);
    uint64_t named;
    unsigned port = choose_port(server, view_to_u64(digits, &named) ? named : 80);
    buffer_add(out, url_scheme_prefix(true));
    buffer_add(out, name);
    if (port != 443)
        buffer_printf(out, ":%u", port);
    buffer_add(out, url->target);
}
