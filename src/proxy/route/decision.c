#include "proxy/route/decision.h"

#include "base/check.h"
#include "proxy/route/purge_access.h"
#include "rfc9111/key.h"

#define REFUSAL(status, detail, cause)                       \
    {                                                        \
        status, cause, detail, "refused", .is_refusal = true \
    }
#define REDIRECT(status)                                                                     \
    {                                                                                        \
        status, "This site is served over https.", "redirect", "redirect", .redirects = true \
    }

static const struct synthetic no_memory = REFUSAL(503, "no-memory", "The proxy is out of memory.");
static const struct synthetic unknown_host =
    REFUSAL(421, "unknown-host", "No origin is configured for this host.");
static const struct synthetic loop =
    REFUSAL(508, "loop", "The request has been through this proxy before.");
static const struct synthetic not_a_child =
    REFUSAL(403, "not-a-child", "Only the children of this node may send Purge-Barrier.");
static const struct synthetic moved = REDIRECT(301);
static const struct synthetic moved_with_method = REDIRECT(308);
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
    decision->response_edits = VIEW("");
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

static bool needs_https(const struct url *url, const struct origin_config *origin)
{
    return origin->redirect_to_https && !url->secure && url->host.len > 0 &&
           view_starts_with(url->target, VIEW("/"));
}

static const struct synthetic *find_synthetic(const struct decision *decision,
                                              const struct config *config,
                                              const struct request *request,
                                              const struct client *client, const char *instance)
{
    uint64_t hops;
    if (decision->origin < 0)
        return &unknown_host;
    if (has_looped(&request->fields, instance))
        return &loop;
    /* Ignoring it would hand purged responses to a node that has merely been left off the list. */
    if (fields_has(&request->fields, FIELD_PURGE_BARRIER) && !client->is_child)
        return &not_a_child;
    if (needs_https(&decision->client_url, &config->origins[decision->origin]))
        return is_get_or_head(request) ? &moved : &moved_with_method;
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

void decide(struct decision *decision, const struct config *config, const struct request *request,
            const struct client *client, const char *instance, struct buffer *text)
{
    struct url url = {client->secure, request->host, request->target};
    if (!decide_url(decision, config, &url, text)) {
        decision->synthetic = &no_memory;
        return;
    }
    if (purge_access_may_apply(request) && decide_purge(decision, config, request, client))
        return;
    decision->synthetic = find_synthetic(decision, config, request, client, instance);
    decision->pass = find_reason_to_pass(request);
    if (decision->pass)
        decision->upstream_url.target = request->target;
}

size_t decision_size(const struct decision *decision)
{
    return decision->key.text.len + decision->client_url.host.len +
           decision->client_url.target.len + decision->upstream_url.host.len +
           decision->upstream_url.target.len;
}

bool decision_keep(struct decision *decision, struct buffer *text)
{
    struct view *views[] = {&decision->key.text, &decision->client_url.host,
                            &decision->client_url.target, &decision->upstream_url.host,
                            &decision->upstream_url.target};
    if (!buffer_reserve(text, decision_size(decision)))
        return false;
    for (size_t i = 0; i < COUNT_OF(views); i++) {
        const char *copy = text->data + text->len;
        buffer_add(text, *views[i]);
        views[i]->data = copy;
    }
    return true;
}
