#include "proxy/route/decision.h"

#include <math.h>

#include "base/check.h"
#include "proxy/route/expand.h"
#include "proxy/route/https_redirect.h"
#include "proxy/route/purge_access.h"
#include "proxy/route/shape.h"
#include "rfc9111/key.h"

#define REFUSAL(status, detail, cause)                       \
    {                                                        \
        status, cause, detail, "refused", .is_refusal = true \
    }

static const struct synthetic no_memory = REFUSAL(503, "no-memory", "The proxy is out of memory.");
static const struct synthetic unknown_host =
    REFUSAL(421, "unknown-host", "No origin is configured for this host.");
static const struct synthetic loop =
    REFUSAL(508, "loop", "The request has been through this proxy before.");
static const struct synthetic not_a_child =
    REFUSAL(403, "not-a-child", "Only the children of this node may send Purge-Barrier.");
static const struct synthetic ambiguous_path =
    REFUSAL(400, "ambiguous-path", "An origin could read this path as another.");
static const struct synthetic too_costly =
    REFUSAL(400, "rule-limit", "This request takes too much work to match against the rules.");
static const struct synthetic last_hop = {.status = 200, .detail = "max-forwards"};

bool decide_url(struct decision *decision, const struct config *config, const struct url *url,
                struct buffer *text)
{
    buffer_add(text, url_scheme_prefix(url->secure));
    size_t host_start = text->len;
    url_add_host(text, url->host, url->secure);
    struct view host = view_skip(buffer_view(text), host_start);

    bool lacks_path = url->target.len == 0 || url->target.data[0] == '?';
    size_t type = config_find_request_type(config, host, lacks_path ? VIEW("/") : url->target);
    decision->type = &config->types[type];
    decision->origin = config_find_origin(config, host);
    decision->pass = NULL;
    decision->purges_for = NULL;
    decision->synthetic = NULL;
    decision->keys = decision->type->key;
    decision->rules = VIEW("");
    decision->rule_passes = decision->limited = decision->skips_parents = false;
    if (lacks_path)
        buffer_add_char(text, '/');
    key_add_target(text, url->target, &decision->type->key);
    if (text->failed)
        return false;

    /* The origin is asked for exactly what is in the key, so that nothing else shapes a response
     * that is stored. */
    struct view address = view_skip(buffer_view(text), host_start);
    host = view_head(address, host.len);
    decision->client_url = (struct url){url->secure, host, url->target};
    decision->key = cache_key_of(buffer_view(text));
    decision->upstream_url = (struct url){url->secure, host, view_skip(address, host.len)};
    return true;
}

/* True if the request is a purge, and then nothing else may answer it. */
static bool decide_purge(struct decision *decision, const struct config *config,
                         const struct request *request, const struct client *client)
{
    static const struct synthetic forbidden =
        REFUSAL(403, "purge-forbidden", "This address may not purge.");
    static const struct synthetic unsupported =
        REFUSAL(501, "refused", "The request's method is not supported.");
    struct purge_access access =
        purge_access_of(config, request, client, decision->client_url.host, decision->origin);
    if (access.verdict == ACCESS_NO_PURGE)
        return false;
    decision->purges_for = access.origin;
    decision->synthetic = access.origin                        ? NULL
                          : access.verdict == ACCESS_FORBIDDEN ? &forbidden
                                                               : &unsupported;
    return true;
}

/* RFC 8586. */
static bool has_looped(const struct fields *fields, const char *instance)
{
    if (!fields_has(fields, FIELD_CDN_LOOP))
        return false;
    for (size_t i = 0; i < fields->count; i++) {
        struct view value = fields->items[i].value;
        if (fields->items[i].id == FIELD_CDN_LOOP && value.len > 0 &&
            memmem(value.data, value.len, instance, strlen(instance)))
            return true;
    }
    return false;
}

/* A request while it is decided. */
struct deciding {
    struct decision *decision;
    const struct config *config;
    const struct request *request;
    const struct client *client;
    struct buffer *text;
    const struct rule_config *respond; /* or NULL */
    int origin_of_host;                /* before any rule; or -1 */
};

/* Makes room in the decision's text, which may move. Only what decide_url() left may be in it. */
static bool make_room(struct deciding *deciding, size_t size)
{
    struct decision *decision = deciding->decision;
    if (!buffer_reserve(deciding->text, size))
        return false;
    decision->key.text.data = deciding->text->data;
    struct view address = cache_key_without_scheme(decision->key.text);
    decision->client_url.host.data = decision->upstream_url.host.data = address.data;
    if (!decision->pass)
        decision->upstream_url.target = view_skip(address, decision->client_url.host.len);
    return true;
}

/* The texts that rules add to a decision, while they are written. */
enum part {
    PART_RULES,
    PART_TARGET,
    PART_SHAPE,
    PART_COOKIES,
    PART_LOCATION,
    PART_COUNT
};

static bool keep_parts(struct deciding *deciding, struct buffer *parts)
{
    struct decision *decision = deciding->decision;
    struct view *views[PART_COUNT] = {&decision->rules, &decision->upstream_url.target,
                                      &decision->keys.shape, &decision->keys.cookies,
                                      &decision->made.location};
    size_t size = 0;
    bool failed = false;
    for (size_t i = 0; i < PART_COUNT; i++) {
        size += parts[i].len;
        failed |= parts[i].failed;
    }
    if (failed || (size > 0 && !make_room(deciding, size)))
        return false;
    for (size_t i = 0; i < PART_COUNT; i++) {
        if (parts[i].len == 0)
            continue;
        *views[i] = (struct view){deciding->text->data + deciding->text->len, parts[i].len};
        buffer_add(deciding->text, buffer_view(&parts[i]));
    }
    return true;
}

/* False if the path could leave a rewritten prefix. */
static bool add_target(struct buffer *out, const struct decision *decision,
                       const struct actions *actions)
{
    struct view target = decision->upstream_url.target, path = url_path(target);
    bool stays = actions_add_path(out, actions, path);
    buffer_add(out, view_skip(target, path.len));
    return stays;
}

static void shape(struct deciding *deciding, const struct actions *actions, struct buffer *parts)
{
    struct decision *decision = deciding->decision;
    struct key_settings *keys = &decision->keys;
    bool reroutes = actions->origin && actions->origin->origin != decision->origin;
    if (reroutes)
        decision->origin = actions->origin->origin;
    if (decision->rule_passes)
        keys->ignore_cookies.count = 0;
    keys->has_cookies = actions->keeps_cookies || (actions->keys_cookies && !decision->rule_passes);
    struct shaping shaping = {
        .actions = actions,
        .fields = &deciding->request->fields,
        .ignored_cookies =
            is_get_or_head(deciding->request) ? keys->ignore_cookies : (struct view_list){0},
        .origin = reroutes ? deciding->config->origins[decision->origin].name : NULL,
        .resolved = parts[PART_TARGET].len > 0,
        .shape = &parts[PART_SHAPE],
        .cookies = keys->has_cookies ? &parts[PART_COOKIES] : NULL};
    shape_request(&shaping);
    keys->cookies_in_shape = !shaping.has_unkeyed_cookies;
    decision->skips_parents =
        decision->rule_passes || actions->by_client || shaping.resolved || shaping.has_keyed_values;
}

/* Returns a refusal, or NULL. */
static const struct synthetic *apply_rules(struct deciding *deciding, enum matching matching,
                                           struct buffer *parts)
{
    struct decision *decision = deciding->decision;
    struct actions actions =
        actions_of(buffer_view(&parts[PART_RULES]), url_path(deciding->request->target));
    deciding->respond = actions.respond;
    decision->limited = actions.limits;
    decision->rule_passes = actions.cache && actions.cache->cache == RULE_CACHE_PASS;
    if (decision->rule_passes && !decision->pass)
        decision->pass = "bypass";
    if (decision->pass)
        decision->upstream_url.target = deciding->request->target;
    if (matching == MATCHING_TOO_COSTLY)
        return &too_costly;
    if (matching == MATCHING_AMBIGUOUS)
        return &ambiguous_path;
    if ((actions.rewrite || matching == MATCHING_RESOLVED) &&
        !add_target(&parts[PART_TARGET], decision, &actions))
        return &ambiguous_path;
    shape(deciding, &actions, parts);
    return NULL;
}

static enum matching match_rules(const struct deciding *deciding, struct buffer *rules)
{
    const struct request *request = deciding->request;
    union address address;
    bool known =
        client_find_address(deciding->client, request, &deciding->config->server, &address);
    struct rule_subject subject = {.host = deciding->decision->client_url.host,
                                   .query = request->target,
                                   .method = request->method_name,
                                   .fields = &request->fields,
                                   .address = known ? &address : NULL,
                                   .secure = deciding->client->secure};
    subject.path = view_split(&subject.query, '?');
    return rules_match(rules, deciding->config, &subject);
}

static const struct synthetic *redirect_to_https(struct deciding *deciding, struct buffer *location)
{
    struct decision *decision = deciding->decision;
    decision->made = (struct synthetic){.status = is_get_or_head(deciding->request) ? 301 : 308,
                                        .cause = "This site is served over https.",
                                        .detail = "redirect",
                                        .summary = "redirect"};
    https_redirect_add_location(location, &decision->client_url, &deciding->config->server);
    return &decision->made;
}

static const struct synthetic *respond(struct deciding *deciding, struct buffer *location)
{
    struct decision *decision = deciding->decision;
    const struct rule_config *rule = deciding->respond;
    decision->made = (struct synthetic){.status = rule->respond_status,
                                        .detail = "rule",
                                        .summary = "rule",
                                        .by_rule = true,
                                        .body = rule->respond_body,
                                        .content_type = view_of(rule->respond_type)};
    expand(location, rule->respond_location,
           &(struct expansion){&deciding->config->server, deciding->request, deciding->client,
                               &decision->client_url, decision->client_url.target});
    return &decision->made;
}

static bool wants_https(const struct config *config, int origin)
{
    return origin >= 0 && config->origins[origin].redirect_to_https;
}

/* A site's paths stay on https also where a rule sends them to another origin. */
static bool needs_https(const struct deciding *deciding)
{
    return (wants_https(deciding->config, deciding->decision->origin) ||
            wants_https(deciding->config, deciding->origin_of_host)) &&
           !deciding->client->secure && https_redirect_applies(deciding->request);
}

static const struct synthetic *find_synthetic(struct deciding *deciding, const char *instance,
                                              struct buffer *location)
{
    const struct request *request = deciding->request;
    uint64_t hops;
    if (deciding->decision->origin < 0 && !deciding->respond)
        return &unknown_host;
    if (has_looped(&request->fields, instance))
        return &loop;
    /* Ignoring it would hand purged responses to a node that has merely been left off the list. */
    if (fields_has(&request->fields, FIELD_PURGE_BARRIER) && !deciding->client->is_child)
        return &not_a_child;
    if (needs_https(deciding))
        return redirect_to_https(deciding, location);
    if (deciding->respond)
        return respond(deciding, location);
    return request_max_forwards(request, &hops) && hops == 0 ? &last_hop : NULL;
}

/* If-Match and If-Unmodified-Since are for the origin to judge (RFC 9111 §4.3.2). */
static const char *find_reason_to_pass(const struct request *request)
{
    const uint64_t for_origin = FIELD_BIT(FIELD_IF_MATCH) | FIELD_BIT(FIELD_IF_UNMODIFIED_SINCE);
    if (!is_get_or_head(request))
        return "method";
    if (request->body_length != 0 || request->websocket || request->fields.present & for_origin)
        return "bypass";
    return NULL;
}

/* An application's purge is neither refused nor held back by a rule. */
static void find_answer(struct deciding *deciding, const char *instance, struct buffer *location)
{
    struct decision *decision = deciding->decision;
    if (purge_access_may_apply(deciding->request) &&
        decide_purge(decision, deciding->config, deciding->request, deciding->client))
        decision->limited &= !decision->purges_for;
    else if (!decision->synthetic)
        decision->synthetic = find_synthetic(deciding, instance, location);
}

static void decide_with_texts(struct deciding *deciding, const char *instance)
{
    struct decision *decision = deciding->decision;
    char storage[PART_COUNT][1024];
    struct buffer parts[PART_COUNT];
    for (size_t i = 0; i < PART_COUNT; i++)
        parts[i] = buffer_on(storage[i], sizeof storage[i]);
    enum matching matching = deciding->config->rule_count > 0
                                 ? match_rules(deciding, &parts[PART_RULES])
                                 : MATCHING_AS_SPELT;
    if (parts[PART_RULES].len > 0 || matching != MATCHING_AS_SPELT)
        decision->synthetic = apply_rules(deciding, matching, parts);
    find_answer(deciding, instance, &parts[PART_LOCATION]);
    if (!keep_parts(deciding, parts))
        decision->synthetic = &no_memory;
    for (size_t i = 0; i < PART_COUNT; i++)
        if (!parts[i].borrowed)
            buffer_free(&parts[i]);
}

void decide(struct decision *decision, const struct config *config, const struct request *request,
            const struct client *client, const char *instance, struct buffer *text)
{
    struct url url = {client->secure, request->host, request->target};
    struct deciding deciding = {decision, config, request, client, text, .respond = NULL};
    if (!decide_url(decision, config, &url, text)) {
        decision->synthetic = &no_memory;
        return;
    }
    deciding.origin_of_host = decision->origin;
    decision->pass = find_reason_to_pass(request);
    if (decision->pass)
        decision->upstream_url.target = request->target;
    if (config->rule_count > 0 || needs_https(&deciding))
        decide_with_texts(&deciding, instance);
    else
        find_answer(&deciding, instance, NULL);
}

void decision_refuse_for_rate(struct decision *decision, double seconds_to_wait)
{
    decision->made = (struct synthetic){.status = 429,
                                        .cause = "Too many requests have come from this address.",
                                        .detail = "rate-limit",
                                        .summary = "limited",
                                        .retry_after = (unsigned)ceil(fmin(seconds_to_wait, 1e9))};
    decision->synthetic = &decision->made;
}

size_t decision_size(const struct decision *decision)
{
    return decision->key.text.len + decision->client_url.host.len +
           decision->client_url.target.len + decision->upstream_url.host.len +
           decision->upstream_url.target.len + decision->rules.len + decision->keys.shape.len +
           decision->keys.cookies.len;
}

bool decision_keep(struct decision *decision, struct buffer *text)
{
    struct view *views[] = {
        &decision->key.text,          &decision->client_url.host,     &decision->client_url.target,
        &decision->upstream_url.host, &decision->upstream_url.target, &decision->rules,
        &decision->keys.shape,        &decision->keys.cookies};
    if (!buffer_reserve(text, decision_size(decision)))
        return false;
    for (size_t i = 0; i < COUNT_OF(views); i++) {
        const char *copy = text->data + text->len;
        buffer_add(text, *views[i]);
        views[i]->data = copy;
    }
    return true;
}
