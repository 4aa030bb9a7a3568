#include "config/keys.h"

#include "base/check.h"
#include "config/rule.h"

#define AS_TEXT(number) AS_TEXT_(number)
#define AS_TEXT_(number) #number

const struct config_section_info config_sections[SECTION_COUNT] = {
    [SECTION_SERVER] = {"server", 1, "Where clients connect, and how long they may take."},
    [SECTION_ADMIN] = {"admin", 1, "The endpoint for statistics, the dashboard, purge and reload."},
    [SECTION_CACHE] = {"cache", 1, "The store that all types share."},
    [SECTION_FLEET] = {"fleet", 1, "How this node works with other ttlproxies."},
    [SECTION_TLS] =
        {"tls", CONFIG_CERTIFICATES_MAX,
         "A certificate for `listen_tls`. A client gets the one that covers the name it asks for."},
    [SECTION_ORIGIN] = {"origin", CONFIG_ORIGINS_MAX,
                        "A site to fetch from. A request goes to the origin that lists its host "
                        "exactly, or else to the one with the longest pattern that fits, or else "
                        "to the one without `hosts`. If there is none, it gets 421."},
    [SECTION_TYPE] =
        {"type", CONFIG_TYPES_MAX,
         "A class of content with its own policy and counters. A type matches when each of its "
         "matchers (`hosts`, `paths`, `content_types`) does, and the first that matches wins. "
         "`[type default]` takes the rest, wherever it stands. No type has its keys without "
         "`inherit`."},
    [SECTION_RULE] =
        {"rule", CONFIG_RULES_MAX,
         "What to do with a request. A rule matches when each of its matchers (`hosts` to "
         "`not_scheme`) does, and a list matches when any item does. A pattern that starts with "
         "`~` is a PCRE2 expression. Every rule that matches applies, in order, and the first to "
         "set `cache`, `origin`, `rewrite_prefix` or `respond` wins that key."},
};

static const char *const log_formats[] = {
    [ACCESS_LOG_COMBINED] = "combined", [ACCESS_LOG_JSON] = "json", NULL};
static const char *const validations[] = {
    [VALIDATION_RPM] = "rpm", [VALIDATION_RPR] = "rpr", [VALIDATION_PR] = "pr", NULL};
static const char *const preferences[] = {
    [PREFER_BOTH] = "both", [PREFER_REQUESTS] = "requests", [PREFER_BYTES] = "bytes", NULL};
static const char *const cookie_rules[] = {[SET_COOKIE_STRIP] = "strip",
                                           [SET_COOKIE_STORE] = "store",
                                           [SET_COOKIE_REMOVE] = "remove",
                                           NULL};

#define KEY(in, type, key, field, of_kind) \
    .section = (in), .name = (key), .offset = offsetof(struct type, field), .kind = &kind_##of_kind
#define SERVER(field, kind) KEY(SECTION_SERVER, server_config, #field, field, kind)
#define ADMIN(field, kind) KEY(SECTION_ADMIN, admin_config, #field, field, kind)
#define CACHE(field, kind) KEY(SECTION_CACHE, cache_config, #field, field, kind)
#define FLEET(field, kind) KEY(SECTION_FLEET, fleet_config, #field, field, kind)
#define TLS(field, kind) KEY(SECTION_TLS, tls_config, #field, field, kind)
#define ORIGIN_AS(key, field, kind) KEY(SECTION_ORIGIN, origin_config, key, field, kind)
#define ORIGIN(field, kind) ORIGIN_AS(#field, field, kind)
#define TYPE_AS(key, field, kind) KEY(SECTION_TYPE, type_config, key, field, kind)
#define TYPE(field, kind) TYPE_AS(#field, field, kind)
#define POLICY(field, kind) TYPE_AS(#field, policy.field, kind)
#define CACHING(field, kind) TYPE_AS(#field, cache.field, kind)
#define KEYING(field, kind) TYPE_AS(#field, key.field, kind), .before_fetch = true
#define RULE_AS(key, field, kind) KEY(SECTION_RULE, rule_config, key, field, kind)

const struct config_key config_keys[] = {
    {SERVER(include, includes), .unset = "none",
     .help = "A file to read at this point, or a pattern such as `conf.d/*.conf`."},
    {SERVER(listen, addresses), .preset = "127.0.0.1:8080", .zero_word = "off",
     .needs_restart = true, .help = "Where to serve plain HTTP. IPv6 is written `[::]:80`."},
    {SERVER(listen_tls, addresses), .preset = "off", .zero_word = "off", .needs_restart = true,
     .help = "Where to serve HTTP/2 and HTTP/1.1 over TLS. Needs a `[tls]` section."},
    {SERVER(workers, count), .preset = "auto", .zero_word = "auto", .min = "1",
     .max = AS_TEXT(CONFIG_WORKERS_MAX), .needs_restart = true,
     .help = "Threads that serve requests; `auto` is one for each CPU."},
    {SERVER(name, token), .preset = "ttlproxy",
     .help = "What the proxy calls itself in Via, Cache-Status and CDN-Loop. Give each tier of a "
             "chain its own."},
    {SERVER(access_log, log_file), .preset = "off", .zero_word = "off",
     .help = "Where to write a line for each request; `-` is standard output."},
    {SERVER(access_log_format, choice), .words = log_formats, .preset = "combined",
     .help = "The form of the access log's lines."},
    {SERVER(trusted_proxies, networks), .unset = "none",
     .help = "Peers, such as `10.0.0.0/8`, whose Forwarded and X-Forwarded fields are believed."},
    {SERVER(proxy_protocol, switch), .preset = "no",
     .help = "Whether connections from `trusted_proxies` start with a PROXY protocol header."},
    {SERVER(max_connections, count), .preset = "100000", .min = "1",
     .help = "The most client connections open at once."},
    {SERVER(max_connections_per_address, count), .preset = "20000", .zero_word = "off",
     .help = "The most connections from one client, an IPv6 one being its /64; more get 429. "
             "`trusted_proxies` have no limit."},
    {SERVER(max_request_body, size), .preset = "off", .zero_word = "off",
     .help = "The largest request body; a larger one gets 413. `0` is the same as `off`."},
    {SERVER(header_timeout, duration), .preset = "10s", .min = "1ms",
     .help = "How long a client may take over a request's head, or a TLS handshake."},
    {SERVER(idle_timeout, duration), .preset = "60s", .min = "1ms",
     .help = "How long a connection stays open between requests."},
    {SERVER(stall_timeout, duration), .preset = "60s", .min = "1ms",
     .help = "How long a client may neither send its body nor read the response."},
    {SERVER(min_transfer_rate, size), .preset = "128", .zero_word = "off",
     .help = "The fewest bytes a second that a client must send or read while it is waited for, as "
             "a mean over `stall_timeout`."},
    {SERVER(tunnel_timeout, duration), .preset = "1h", .min = "1ms",
     .help = "How long a WebSocket may be silent in both directions."},
    {SERVER(drain_timeout, duration), .preset = "30s",
     .help = "How long responses under way may go on after SIGTERM."},

    {ADMIN(listen, addresses), .preset = "127.0.0.1:8081", .zero_word = "off",
     .needs_restart = true,
     .help = "Where to serve the admin endpoint. Any address but loopback needs `token_file`."},
    {ADMIN(token_file, input_file), .unset = "none",
     .help = "A file that holds the bearer token which admin requests must carry."},

    {CACHE(memory, size), .preset = "256M", .min = "1M",
     .help = "The hard limit on bodies, headers, keys, the index, ghosts and fetches in flight."},
    {CACHE(prefer, choice), .words = preferences, .preset = "both",
     .help = "What spare memory buys: hits by `requests`, by `bytes`, or `both`."},
    {CACHE(max_object_size, size), .unset = "a quarter of `memory`", .min = "1",
     .help = "The largest body to store; a larger one is sliced, or else streams through."},
    {CACHE(slice_above, size), .preset = "64M", .min = "1",
     .help = "A body larger than this or than `max_object_size` is fetched by range and kept in "
             "slices, if its origin serves ranges under a strong validator."},
    {CACHE(slice_size, size), .preset = "2M", .zero_word = "off", .min = "64K", .max = "8M",
     .help = "The size of a slice."},
    {CACHE(state_dir, directory), .unset = "none", .needs_restart = true,
     .help = "Where objects and learnt timers outlive a restart."},
    {CACHE(disk, size), .preset = "off", .zero_word = "off", .min = "4M", .needs_restart = true,
     .help = "The size of a second tier in `state_dir`, for objects that were requested twice."},

    {FLEET(children, networks), .unset = "none",
     .help = "The nodes, such as `10.0.0.0/8`, that may use this one as their parent."},
    {FLEET(redis, host), .unset = "none", .needs_restart = true,
     .help = "The Redis that carries each purge to every node, as `host:port`."},
    {FLEET(redis_user, token), .unset = "Redis' default user", .needs_restart = true,
     .help = "The user to log in as."},
    {FLEET(redis_password_file, input_file), .unset = "none", .needs_restart = true,
     .help = "A file that holds the password. It is read again for each connection."},
    {FLEET(stream, token), .preset = "ttlproxy-purges", .needs_restart = true,
     .help = "The stream's key in Redis, the same on every node of a fleet."},
    {FLEET(stream_length, count), .preset = "100000", .min = "1", .needs_restart = true,
     .help = "How many purges the stream keeps. A node that misses more marks everything stale."},

    {TLS(certificate, input_file), .unset = "required",
     .help = "The certificate, followed by its chain, in PEM."},
    {TLS(key, input_file), .unset = "required",
     .help = "The private key, in PEM, without a passphrase."},

    {ORIGIN_AS("url", urls, origin_urls), .unset = "required",
     .help = "A server, as `http://host:port`, `https://host:port` or `unix:/path`. Several back "
             "each other up."},
    {ORIGIN(hosts, host_patterns), .unset = "every host that no other origin takes",
     .zero_word = "off",
     .help = "The hosts to send here, such as `shop.example *.shop.example`. With `off`, only "
             "rules send requests here."},
    {ORIGIN_AS("parent", parents, urls), .unset = "none",
     .help = "Another ttlproxy to fetch through. Each URL has its own order of parents, and after "
             "them comes the origin itself."},
    {ORIGIN(parent_ca_file, input_file), .unset = "the system's authorities",
     .help = "The authorities to trust for an https parent, in PEM."},
    {ORIGIN(host_header, host), .unset = "the client's", .help = "The Host to send to the origin."},
    {ORIGIN(sni, server_name), .unset = "the host in `url`",
     .help = "The name to ask an https origin for, and to check its certificate against."},
    {ORIGIN(ca_file, input_file), .unset = "the system's authorities",
     .help = "The authorities to trust for an https origin, in PEM."},
    {ORIGIN(max_connections, count), .preset = "off", .zero_word = "off",
     .help = "The most connections in use to this origin, from all workers together. `0` is the "
             "same as `off`."},
    {ORIGIN(max_waiters, count), .preset = "50000", .min = "1",
     .help = "The most requests that wait for one response to begin; more get 503."},
    {ORIGIN(connect_timeout, duration), .preset = "5s", .min = "1ms",
     .help = "How long to wait for a connection."},
    {ORIGIN(first_byte_timeout, duration), .preset = "60s", .min = "1ms",
     .help = "How long to wait for a response to begin."},
    {ORIGIN(read_timeout, duration), .preset = "60s", .min = "1ms",
     .help = "How long to wait between two pieces of a response."},
    {ORIGIN(health_path, target), .unset = "no active checks",
     .help = "A path to request from each server, to learn whether it is up."},
    {ORIGIN(health_interval, duration), .preset = "2s", .min = "10ms",
     .help = "The time between two requests for `health_path`."},
    {ORIGIN(redirect_to_https, switch), .preset = "no",
     .help = "Whether to answer plain HTTP with a redirect to https."},
    {ORIGIN_AS("error_page", error_pages, error_pages), .unset = "none",
     .help = "A page to send with these statuses, as in `502 503 504 sorry.html`; `5xx` is a whole "
             "class."},
    {ORIGIN(purge_from, networks), .unset = "none",
     .help = "Who may purge on the public listeners, such as `10.0.0.0/8`; others get 403. Without "
             "it, such requests go to the origin."},
    {ORIGIN(tag_headers, field_names), .unset = "none",
     .help = "Response fields that hold tags, beside the usual ones."},
    {ORIGIN_AS("set_request_header", request_edits.set, field_lines), .unset = "none",
     .help = "A field to send to the origin, in place of any of that name."},
    {ORIGIN_AS("remove_request_header", request_edits.remove, field_patterns), .unset = "none",
     .help = "Fields to keep from the origin."},
    {ORIGIN_AS("set_response_header", response_edits.set, field_lines), .unset = "none",
     .help = "A field to send to clients, in place of any of that name."},
    {ORIGIN_AS("remove_response_header", response_edits.remove, field_patterns), .unset = "none",
     .help = "Fields to keep from clients, such as `Server X-Amz-*`."},

    {TYPE(hosts, host_patterns), .not_inherited = true, .unset = "any",
     .help = "The hosts that belong to the type."},
    {TYPE(paths, path_patterns), .not_inherited = true, .unset = "any",
     .help = "The paths that belong to the type, such as `/img/* *.webp`. Case counts; the query "
             "does not."},
    {TYPE(content_types, media_patterns), .not_inherited = true, .unset = "any",
     .help = "The media types that belong to the type, such as `image/*`."},
    {TYPE(inherit, token), .not_inherited = true, .unset = "none",
     .help = "Another type, whose keys this one starts from, matchers aside."},
    {TYPE(per_origin, switch), .preset = "no",
     .help = "Whether each origin gets its own controller and counters, named as in `images@shop`. "
             "A floor, a target and `max_size` then hold for each."},
    {TYPE_AS("policy", policy.kind, choice), .words = policy_kind_names, .preset = "f-ttl",
     .help = "What decides how long an object is worth its memory."},
    {POLICY(min_ohr, ratio), .unset = "none", .min = "0.001%", .max = "99.9999%",
     .help =
         "A floor: the least share of requests to answer from the cache. Memory is reserved for "
         "it, and spare memory earns more."},
    {POLICY(min_bhr, ratio), .unset = "none", .min = "0.001%", .max = "99.9999%",
     .help = "A floor for the share of bytes, in place of `min_ohr`."},
    {POLICY(max_size, size), .unset = "none", .min = "1",
     .help = "The most that the type's bodies may take. It wins over any floor or target."},
    {POLICY(target_ohr, ratio), .unset = "none", .min = "0.001%", .max = "99.9999%",
     .help =
         "An exact target, in place of a floor: the share of requests to answer from the cache. "
         "Hits beyond it are given up to save memory."},
    {POLICY(target_bhr, ratio), .unset = "none", .min = "0.001%", .max = "99.9999%",
     .help = "The share of bytes to answer from the cache, in place of `target_ohr`."},
    {POLICY(target_size, size), .unset = "none", .min = "1",
     .help = "The mean size of the bodies to hold. A hit-ratio target wins over it."},
    {POLICY(target_normalized_size, duration), .unset = "none", .min = "0.001ms",
     .help = "The size to hold, as seconds of the type's traffic, in place of `target_size`."},
    {POLICY(min_ttl, duration), .preset = "0",
     .help = "The least that the policy's timer may be. It bounds residency, never freshness."},
    {POLICY(max_ttl, duration), .preset = "7d", .min = "0.001ms",
     .help = "The most that the policy's timer may be. It bounds residency, never freshness."},
    {POLICY(ttl, duration), .unset = "none",
     .help = "How long `fixed` keeps an object after its last request; or the first stage's timer "
             "for `staged` without a target."},
    {POLICY(stages, count), .preset = "2", .min = "1", .max = "15",
     .help = "The number of stages for `staged`. Each has a timer ten times the last."},
    {CACHING(validation, choice), .words = validations, .preset = "rpm",
     .help = "When the validity timer starts again: at each fetch (`rpm`), at each request "
             "(`rpr`), or periodically by the wall clock (`pr`)."},
    {CACHING(valid_for, duration), .unset = "the origin's lifetime", .min = "0.001ms",
     .help = "The length of the validity timer. It also gives a lifetime to responses that state "
             "none."},
    {CACHING(valid_for_status, status_lifetimes), .unset = "none",
     .help = "In place of `valid_for` for these statuses, as in `404 410 10s`; `5xx` is a whole "
             "class. The first line that lists a status wins."},
    {CACHING(period_offset, duration), .preset = "0",
     .help = "For `pr`: how long after each multiple of `valid_for` a period ends."},
    {CACHING(override_origin, switch), .preset = "no",
     .help = "Whether `valid_for` may outlast the origin's lifetime. It never overrides no-store, "
             "private or Authorization."},
    {CACHING(stale_while_revalidate, duration), .preset = "0",
     .help = "How long a stale response is served while it is refreshed, if it does not say."},
    {CACHING(stale_if_error, duration), .preset = "0",
     .help = "How long a stale response stands in for the origin's errors, if it does not say."},
    {CACHING(stale_if_down, duration), .preset = "1m",
     .help = "How long a stale response stands in for an origin that cannot be reached or does not "
             "answer."},
    {CACHING(override_stale, switch), .preset = "no",
     .help = "Whether the three `stale_` keys hold even under s-maxage or must-revalidate."},
    {CACHING(client_refresh, switch), .preset = "no",
     .help = "Whether a request's no-cache or max-age=0 forces a revalidation."},
    {CACHING(set_cookie, choice), .words = cookie_rules, .preset = "strip",
     .help = "Whether Set-Cookie goes only to the client that caused the fetch (`strip`), to "
             "every client (`store`), or to none (`remove`)."},
    {KEYING(query_drop, name_patterns), .unset = "none",
     .help = "Query parameters to leave out of the cache key, such as `utm_*`."},
    {KEYING(query_keep, name_patterns), .unset = "all",
     .help = "The only query parameters to keep in the cache key."},
    {KEYING(query_sort, switch), .preset = "no",
     .help = "Whether to sort the query parameters in the cache key."},
    {KEYING(ignore_cookies, name_patterns), .unset = "none",
     .help = "Cookies that have no bearing on the response, such as `_ga*`."},
    {TYPE_AS("set_request_header", request_edits.set, field_lines), .before_fetch = true,
     .unset = "none", .help = "As in `[origin]`, for this type's requests."},
    {TYPE_AS("remove_request_header", request_edits.remove, field_patterns), .before_fetch = true,
     .unset = "none", .help = "As in `[origin]`, for this type's requests."},
    {TYPE_AS("set_response_header", response_edits.set, field_lines), .unset = "none",
     .help = "As in `[origin]`, for this type's responses."},
    {TYPE_AS("remove_response_header", response_edits.remove, field_patterns), .unset = "none",
     .help = "As in `[origin]`, for this type's responses."},

    {RULE_AS("hosts", wanted.hosts, rule_hosts), .unset = "any",
     .help = "Hosts, such as `shop.example *.shop.example`."},
    {RULE_AS("not_hosts", unwanted.hosts, rule_hosts), .unset = "none",
     .help = "Leaves out what `hosts` would match."},
    {RULE_AS("paths", wanted.paths, rule_paths), .unset = "any",
     .help = "Paths in their normal form, such as `/admin/* *.php`. Case counts."},
    {RULE_AS("not_paths", unwanted.paths, rule_paths), .unset = "none",
     .help = "Leaves out what `paths` would match."},
    {RULE_AS("methods", wanted.methods, methods), .unset = "any",
     .help = "Methods, such as `GET HEAD`."},
    {RULE_AS("not_methods", unwanted.methods, methods), .unset = "none",
     .help = "Leaves out what `methods` would match."},
    {RULE_AS("query", wanted.query, rule_query), .unset = "any",
     .help = "Query parameters, percent-decoded, such as `preview action=edit*`."},
    {RULE_AS("not_query", unwanted.query, rule_query), .unset = "none",
     .help = "Leaves out what `query` would match."},
    {RULE_AS("cookies", wanted.cookies, rule_cookies), .unset = "any",
     .help = "Cookies, such as `session_* currency=EUR`."},
    {RULE_AS("not_cookies", unwanted.cookies, rule_cookies), .unset = "none",
     .help = "Leaves out what `cookies` would match."},
    {RULE_AS("header", wanted.header, rule_header), .unset = "any",
     .help = "A request field, such as `User-Agent: *bot*`. Lines for one field are alternatives, "
             "and each field that is named must match."},
    {RULE_AS("not_header", unwanted.header, rule_header), .unset = "none",
     .help = "Leaves out what any such line of `header` would match."},
    {RULE_AS("addresses", wanted.addresses, networks), .unset = "any",
     .help = "The client's address, such as `10.0.0.0/8`."},
    {RULE_AS("not_addresses", unwanted.addresses, networks), .unset = "none",
     .help = "Leaves out what `addresses` would match."},
    {RULE_AS("scheme", wanted.scheme, scheme), .unset = "any",
     .help = "The scheme that the client used."},
    {RULE_AS("not_scheme", unwanted.scheme, scheme), .unset = "none",
     .help = "Leaves out what `scheme` would match."},
    {RULE_AS("cache", cache, rule_cache), .unset = "none",
     .help = "`pass` goes to the origin and stores nothing. `lookup` exempts a request from a "
             "later rule's `pass`."},
    {RULE_AS("origin", origin_name, origin_name), .unset = "by host",
     .help = "The `[origin]` to fetch from."},
    {RULE_AS("rewrite_prefix", rewrite_from, rewrite), .unset = "none",
     .help = "A prefix of the path and what the origin gets in its place, as in `/assets/ "
             "/site/public/`."},
    {RULE_AS("respond", respond_status, respond), .unset = "none",
     .help = "Answers at once, as in `403` or `301 https://shop.example${path}${query}`."},
    {RULE_AS("body_file", respond_body, body), .unset = "none",
     .help = "The body for `respond`, of at most 1M. Its extension gives its type."},
    {RULE_AS("rate_limit", rate_limit, rate), .unset = "none",
     .help = "The most requests from each client address, such as `5/s` or `100/m`; more get 429."},
    {RULE_AS("rate_burst", rate_burst, count), .unset = "the number in `rate_limit`", .min = "1",
     .help = "How many requests may come at once."},
    {RULE_AS("keep_cookies", keep_cookies, cookie_names), .unset = "all", .zero_word = "none",
     .help = "The only cookies to keep in the request."},
    {RULE_AS("key_cookies", key_cookies, cookie_names), .unset = "none",
     .help = "Cookies whose values go into the cache key."},
    {RULE_AS("key_headers", key_headers, field_names), .unset = "none",
     .help = "Request fields whose values go into the cache key."},
    {RULE_AS("set_request_header", request_edits.set, field_lines), .unset = "none",
     .help = "As in `[origin]`."},
    {RULE_AS("remove_request_header", request_edits.remove, field_patterns), .unset = "none",
     .help = "As in `[origin]`."},
    {RULE_AS("set_response_header", response_edits.set, field_lines), .unset = "none",
     .help = "As in `[origin]`."},
    {RULE_AS("remove_response_header", response_edits.remove, field_patterns), .unset = "none",
     .help = "As in `[origin]`."},
};

const size_t config_key_count = COUNT_OF(config_keys);

const struct config_key *config_key_named(enum config_section section, struct view name)
{
    for (size_t i = 0; i < config_key_count; i++)
        if (config_keys[i].section == section &&
            view_equals_nocase(name, view_of(config_keys[i].name)))
            return &config_keys[i];
    return NULL;
}
