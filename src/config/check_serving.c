/* What is wrong between the keys of listeners, certificates and origins. */
#include "base/check.h"
#include "base/units.h"
#include "config/draft.h"
#include "config/hosts.h"

static void require(struct draft *draft, const struct section *section, const void *field)
{
    const struct config_key *key = section_key(section, field);
    if (!place_is_set(section_place(section, field)))
        draft_error(draft, section->opened, "[%s %s] has no %s; add the line %s = %s",
                    config_sections[section->kind].name, section->name, key->name, key->name,
                    key->kind->placeholder);
}

static bool is_wildcard(const union address *address)
{
    return address->any.sa_family == AF_INET ? address->v4.sin_addr.s_addr == INADDR_ANY
                                             : IN6_IS_ADDR_UNSPECIFIED(&address->v6.sin6_addr);
}

static bool overlap(const union address *a, const union address *b)
{
    return a->any.sa_family == b->any.sa_family && address_port(a) == address_port(b) &&
           (address_equals(a, b) || is_wildcard(a) || is_wildcard(b));
}

struct listener_key {
    const char *label;
    const struct section *section;
    const struct address_list *addresses;
};

static void check_overlap(struct draft *draft, const struct listener_key *a,
                          const struct listener_key *b)
{
    struct place place = section_place(b->section, b->addresses);
    if (!place_is_set(place))
        place = section_place(a->section, a->addresses);
    for (size_t i = 0; i < a->addresses->count; i++) {
        for (size_t j = a == b ? i + 1 : 0; j < b->addresses->count; j++) {
            const union address *x = &a->addresses->items[i], *y = &b->addresses->items[j];
            if (overlap(x, y))
                draft_error(draft, place,
                            "%s (%s) clashes with %s (%s); give each a port of its own",
                            format_address(x).text, a->label, format_address(y).text, b->label);
        }
    }
}

/* The kernel would not complain: workers share ports, so it would split the clients. */
static void check_listeners(struct draft *draft, const struct section *server,
                            const struct section *admin)
{
    const struct listener_key keys[] = {
        {"listen", server, &server->values.server.listen},
        {"listen_tls", server, &server->values.server.listen_tls},
        {"listen in [admin]", admin, &admin->values.admin.listen},
    };
    for (size_t i = 0; i < COUNT_OF(keys); i++)
        for (size_t j = i; j < COUNT_OF(keys); j++)
            check_overlap(draft, &keys[i], &keys[j]);
}

static void check_server(struct draft *draft, const struct section *section)
{
    const struct server_config *server = &section->values.server;
    if (server->listen.count == 0 && server->listen_tls.count == 0)
        draft_refuse(draft, section, &server->listen,
                     "is off and there is no listen_tls; give clients an address");
    if (server->proxy_protocol && server->trusted_proxies.count == 0)
        draft_refuse(draft, section, &server->proxy_protocol,
                     "applies only to trusted_proxies; list them");
    if (!place_is_set(section_place(section, &server->access_log)))
        draft_refuse(draft, section, &server->access_log_format,
                     "has no log to apply to; set access_log");
    if (draft->section_lost)
        return;
    const struct section *tls = draft->sections[SECTION_TLS];
    if (server->listen_tls.count > 0 && !tls)
        draft_refuse(draft, section, &server->listen_tls,
                     "has no certificate; add a [tls NAME] section");
    if (tls && !place_is_set(section_place(section, &server->listen_tls)))
        draft_error(draft, tls->opened, "nothing listens for TLS; add listen_tls to [server]");
}

static void check_admin(struct draft *draft, const struct section *section)
{
    const struct admin_config *admin = &section->values.admin;
    for (size_t i = 0; i < admin->listen.count; i++)
        if (!admin->token_file && !address_is_loopback(&admin->listen.items[i]))
            draft_error(draft, section_place(section, &admin->listen),
                        "anyone who reaches %s could purge and reload; set token_file in [admin], "
                        "or listen on 127.0.0.1",
                        format_address(&admin->listen.items[i]).text);
}

static void check_cache(struct draft *draft, const struct section *section)
{
    const struct cache_config *cache = &section->values.cache;
    if (cache->disk && !cache->state_dir &&
        !place_is_set(section_place(section, &cache->state_dir)))
        draft_error(draft, section_place(section, &cache->disk),
                    "disk needs a directory; set state_dir in [cache]");
    if (cache->max_object_size > cache->memory)
        draft_error(draft, section_place(section, &cache->max_object_size),
                    "max_object_size is more than memory; write at most %s",
                    format_size((double)cache->memory).text);
}

static void check_fleet(struct draft *draft, const struct section *section)
{
    const struct fleet_config *fleet = &section->values.fleet;
#ifndef HAVE_HIREDIS
    draft_refuse(draft, section, &fleet->redis,
                 "needs a build with hiredis; install libhiredis-dev and build again");
#endif
    const void *const settings[] = {&fleet->redis_user, &fleet->redis_password_file, &fleet->stream,
                                    &fleet->stream_length};
    for (size_t i = 0; !fleet->redis && i < COUNT_OF(settings); i++)
        draft_refuse(draft, section, settings[i], "has no effect without Redis; set redis");
    if (fleet->redis && !fleet->redis_password_file)
        draft_refuse(draft, section, &fleet->redis_user,
                     "cannot log in without a password; set redis_password_file");
}

/* Returns whether any is https. */
static bool check_urls(struct draft *draft, const struct section *section,
                       const struct view_list *urls)
{
    if (urls->count > CONFIG_URLS_MAX)
        draft_error(draft, section_place(section, urls), "too many URLs; an origin may have %d",
                    CONFIG_URLS_MAX);
    bool any_https = false;
    for (size_t i = 0; i < urls->count; i++)
        any_https |= view_starts_with(urls->items[i], VIEW("https:"));
    return any_https;
}

static void check_origin(struct draft *draft, const struct section *section)
{
    const struct origin_config *origin = &section->values.origin;
    require(draft, section, &origin->urls);
    if (!check_urls(draft, section, &origin->parents))
        draft_refuse(draft, section, &origin->parent_ca_file,
                     "has no effect without TLS; remove it, or give an https parent");
    if (!check_urls(draft, section, &origin->urls)) {
        static const char reason[] = "has no effect without TLS; remove it, or give an https url";
        draft_refuse(draft, section, &origin->sni, reason);
        draft_refuse(draft, section, &origin->ca_file, reason);
    }
    if (!origin->health_path)
        draft_refuse(draft, section, &origin->health_interval,
                     "has no check to time; set health_path");
    draft_check_edits(draft, section, &origin->request_edits);
    draft_check_edits(draft, section, &origin->response_edits);
}

static void check_origins(struct draft *draft)
{
    const struct section *fallback = NULL;
    for (const struct section *section = draft->sections[SECTION_ORIGIN]; section;
         section = section->next) {
        if (section->broken)
            continue;
        check_origin(draft, section);
        if (section->values.origin.hosts.count > 0 || section->values.origin.hosts_off)
            continue;
        if (fallback)
            draft_error(draft, section->opened,
                        "neither [origin %s] nor [origin %s] has hosts; list them in one, or put "
                        "both URLs in one origin",
                        fallback->name, section->name);
        else
            fallback = section;
    }
    if (draft->counts[SECTION_ORIGIN] == 0 && !draft->section_lost)
        draft_error(
            draft, (struct place){.line = draft->source->path ? 1 : 0},
            "there is no origin; add an [origin NAME] section with a url, or pass --origin URL");
}

static void check_hosts(struct draft *draft, const struct config *config)
{
    struct host_clash clash;
    for (size_t cursor = 0; host_index_next_clash(config->host_index, &cursor, &clash);) {
        const struct section *later =
            draft_find(draft, SECTION_ORIGIN, view_of(config->origins[clash.origins[1]].name));
        if (clash.pattern.len > 0) /* a refused pattern is left empty */
            draft_error(draft, section_place(later, &later->values.origin.hosts),
                        "[origin %s] already takes %.*s; list a host in one origin only",
                        config->origins[clash.origins[0]].name, VIEW_ARGS(clash.pattern));
    }
}

void draft_check_serving(struct draft *draft, const struct config *config)
{
    const struct section *server = draft->sections[SECTION_SERVER];
    const struct section *admin = draft->sections[SECTION_ADMIN];
    if (!server->broken)
        check_server(draft, server);
    if (!admin->broken)
        check_admin(draft, admin);
    if (!server->broken && !admin->broken)
        check_listeners(draft, server, admin);
    if (!draft->sections[SECTION_CACHE]->broken)
        check_cache(draft, draft->sections[SECTION_CACHE]);
    if (!draft->sections[SECTION_FLEET]->broken)
        check_fleet(draft, draft->sections[SECTION_FLEET]);
    for (const struct section *tls = draft->sections[SECTION_TLS]; tls; tls = tls->next) {
        if (!tls->broken) {
            require(draft, tls, &tls->values.tls.certificate);
            require(draft, tls, &tls->values.tls.key);
        }
    }
    check_origins(draft);
    check_hosts(draft, config);
}
