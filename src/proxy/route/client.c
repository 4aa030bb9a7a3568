#include "proxy/route/client.h"

struct client client_of(const struct request *request, const union address *peer,
                        const struct config *config)
{
    const struct server_config *server = &config->server;
    struct client client = {.peer = peer, .secure = request->secure};
    client.is_child =
        config->fleet.children.count > 0 && address_in_networks(peer, config->fleet.children);
    client.trusted = client.is_child || (server->trusted_proxies.count > 0 &&
                                         address_in_networks(peer, server->trusted_proxies));
    if (!client.trusted)
        return client;
    /* The scheme is in the cache key, so the origin is told of no other than the one used here. */
    struct view protocols = fields_get(&request->fields, FIELD_X_FORWARDED_PROTO), first;
    if (list_next(&protocols, &first))
        client.secure = view_equals_nocase(first, VIEW("https"));
    return client;
}

static bool claims_forwarding(const struct field *field)
{
    const struct view prefix = VIEW("x-forwarded-");
    return field->id == FIELD_FORWARDED ||
           (field->name.len > prefix.len && ascii_lower(field->name.data[0]) == 'x' &&
            field_names_alike(view_head(field->name, prefix.len), prefix));
}

bool client_makes_false_claims(const struct client *client, const struct request *request)
{
    for (size_t i = 0; !client->trusted && i < request->fields.count; i++)
        if (claims_forwarding(&request->fields.items[i]))
            return true;
    return false;
}

void client_add_all_but_claims(struct fields *out, const struct fields *fields)
{
    for (size_t i = 0; i < fields->count; i++)
        if (!claims_forwarding(&fields->items[i]))
            fields_add(out, fields->items[i].name, fields->items[i].value);
}

bool client_find_address(const struct client *client, const struct request *request,
                         const struct server_config *server, union address *address)
{
    *address = *client->peer;
    bool first = true, known = true;
    for (size_t i = 0; client->trusted && i < request->fields.count; i++) {
        if (request->fields.items[i].id != FIELD_X_FORWARDED_FOR)
            continue;
        struct view hops = request->fields.items[i].value, text;
        for (; list_next(&hops, &text); first = false) {
            struct network hop;
            if (view_has(text, '/') || parse_network(text, &hop) != NULL) {
                *address = *client->peer; /* nothing before a broken link can be believed */
                known = false;
            } else if (first || !address_in_networks(&hop.address, server->trusted_proxies)) {
                *address = hop.address;
                known = true;
            }
        }
    }
    return known;
}

union address client_address(const struct client *client, const struct request *request,
                             const struct server_config *server)
{
    union address address;
    client_find_address(client, request, server, &address);
    return address;
}
