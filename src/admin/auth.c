#include "admin/auth.h"

#include <openssl/crypto.h>

#include "base/address.h"
#include "http/url.h"

static bool is_loopback_host(struct view host)
{
    struct view rest = view_skip(host, view_starts_with(host, VIEW("[")));
    struct view name = view_split(&rest, rest.len < host.len ? ']' : ':');
    struct network network;
    if (view_equals_nocase(name, VIEW("localhost")))
        return true;
    return url_host_is_valid(host) && !parse_network(name, &network) &&
           address_is_loopback(&network.address);
}

static bool comes_from_another_site(const struct credentials *credentials)
{
    const char *site = credentials->fetch_site;
    if (site && strcmp(site, "same-origin") != 0 && strcmp(site, "none") != 0)
        return true;
    struct url origin;
    return credentials->origin && !(url_parse(view_of(credentials->origin), &origin) &&
                                    view_equals_nocase(origin.host, view_of(credentials->host)));
}

static bool has_token(const char *authorization, const char *token)
{
    struct view rest = view_of(authorization);
    struct view scheme = view_split(&rest, ' ');
    rest = view_trim(rest);
    return view_equals_nocase(scheme, VIEW("Bearer")) && rest.len == strlen(token) &&
           CRYPTO_memcmp(rest.data, token, rest.len) == 0;
}

struct auth_result auth_check(const struct credentials *credentials, const char *token)
{
    if (comes_from_another_site(credentials))
        return (struct auth_result){403, "requests from other sites' pages are refused"};
    if (token && !has_token(credentials->authorization, token))
        return (struct auth_result){401,
                                    "send the token of token_file as \"Authorization: Bearer\""};
    /* A page whose name was made to point here is of the same origin, but its Host shows it. */
    if (!token && credentials->host && !is_loopback_host(view_of(credentials->host)))
        return (struct auth_result){403, "without token_file, Host must be a loopback address"};
    return (struct auth_result){0, NULL};
}
