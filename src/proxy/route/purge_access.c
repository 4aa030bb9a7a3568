#include "proxy/route/purge_access.h"

/* An origin that only serves a part of a site need not repeat the site's list. */
static const struct origin_config *find_judge(const struct config *config, struct view host,
                                              int origin)
{
    if (origin < 0 || config->origins[origin].purge_from.count == 0)
        origin = config_find_origin(config, host);
    return origin >= 0 && config->origins[origin].purge_from.count > 0 ? &config->origins[origin]
                                                                       : NULL;
}

/* Such a client is known by its proxy's address, and must not have its proxy's rights. */
static bool has_unreadable_hop(const struct fields *fields)
{
    struct members hops = members_of(fields, FIELD_X_FORWARDED_FOR);
    struct network network;
    for (struct view hop; members_next(&hops, &hop);)
        if (view_has(hop, '/') || parse_network(hop, &network) != NULL)
            return true;
    return false;
}

static bool is_allowed(const struct origin_config *origin, const struct config *config,
                       const struct request *request, const struct client *client)
{
    /* A child relays its visitors, and its own refreshes, from an address of the fleet. */
    if (fields_has(&request->fields, FIELD_PURGE_BARRIER))
        return false;
    if (!client->peer || (client->trusted && has_unreadable_hop(&request->fields)))
        return false;
    union address sender = client_address(client, request, &config->server);
    return address_in_networks(&sender, origin->purge_from);
}

/* A link or an image on some page must not purge with the address of whoever reads it. */
static bool follows_link(const struct fields *fields)
{
    for (size_t i = 0; i < fields->count; i++)
        if (view_equals_nocase(fields->items[i].name, VIEW("Sec-Fetch-Site")))
            return !view_equals(fields->items[i].value, VIEW("none"));
    return false;
}

static bool has_purge_form(const struct request *request)
{
    if (request->method == METHOD_GET)
        return view_starts_with(request->target, VIEW(PURGE_PATH "/")) &&
               !follows_link(&request->fields);
    if (request->method == METHOD_POST) /* Fastly's API */
        return fields_has(&request->fields, FIELD_SURROGATE_KEY) &&
               view_matches(request->target, VIEW("/service/*/purge"), false);
    return view_equals(request->method_name, VIEW("PURGE")) ||
           method_purges_tags(request->method_name);
}

struct purge_access purge_access_of(const struct config *config, const struct request *request,
                                    const struct client *client, struct view host, int origin)
{
    if (!has_purge_form(request))
        return (struct purge_access){ACCESS_NO_PURGE, NULL};
    const struct origin_config *judge = find_judge(config, host, origin);
    if (judge && is_allowed(judge, config, request, client))
        return (struct purge_access){ACCESS_GRANTED, judge};
    if (judge && request->method != METHOD_GET) /* to a visitor, that is a page */
        return (struct purge_access){ACCESS_FORBIDDEN, NULL};
    return (struct purge_access){
        method_purges_tags(request->method_name) ? ACCESS_UNSUPPORTED : ACCESS_NO_PURGE, NULL};
}
