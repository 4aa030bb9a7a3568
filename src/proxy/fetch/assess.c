#include "proxy/fetch/assess.h"

#include "proxy/busy/hit_for_miss.h"
#include "proxy/route/config_digest.h"
#include "rfc9111/vary.h"

void assess_type(struct assessment *assessment, const struct fields *fields)
{
    const struct backend_request *bereq = assessment->bereq;
    struct backend_response *beresp = assessment->beresp;
    const struct config *config = bereq->ref->generation->config;
    const struct url *url = &bereq->decision.client_url;
    size_t index =
        config_find_type(config, url->host, url->target, fields_get(fields, FIELD_CONTENT_TYPE));
    beresp->type =
        generation_type_slot(bereq->ref->generation, &config->types[index], bereq->decision.origin);
    beresp->settings = &config->types[index].cache;
    if (bereq->worker->proxy->disk)
        beresp->config_digest = config_digest_of(config, &bereq->decision, beresp->settings);
}

struct fetched assess_fetched(const struct assessment *assessment, const struct response *response)
{
    const struct backend_request *bereq = assessment->bereq;
    return (struct fetched){.request = bereq->request,
                            .response = response,
                            .key = bereq->decision.key.text,
                            .cache_name = view_of(bereq->ref->generation->config->server.name),
                            .sent = bereq->sent,
                            .received = assessment->now,
                            .cache = assessment->beresp->settings,
                            .keys = &bereq->decision.keys};
}

const char *assess_storability(struct assessment *assessment, const struct fetched *fetched,
                               bool *of_request)
{
    struct backend_response *beresp = assessment->beresp;
    const struct fields *fields = &fetched->response->fields;
    *of_request = true;
    if (!backend_request_may_store(assessment->bereq))
        return refusal_name(REFUSAL_METHOD);

    enum refusal refusal = storable_judge(fetched, &beresp->freshness);
    *of_request = refusal == REFUSAL_METHOD || refusal == REFUSAL_REQUEST_NO_STORE ||
                  refusal == REFUSAL_AUTHORIZATION || refusal == REFUSAL_COOKIE;
    if (refusal != REFUSAL_NONE)
        return refusal_name(refusal);
    if (view_starts_with_nocase(fields_get(fields, FIELD_CONTENT_TYPE), VIEW("text/event-stream")))
        return "event-stream";
    if (backend_request_hides_variant(assessment->bereq, fields) ||
        !vary_add_variant(&beresp->variant, fields, fetched->request, fetched->keys))
        return refusal_name(REFUSAL_VARY);
    return NULL;
}

bool assess_start_object(struct assessment *assessment)
{
    const struct backend_request *bereq = assessment->bereq;
    struct backend_response *beresp = assessment->beresp;
    struct proxy *proxy = bereq->worker->proxy;
    struct object_meta meta = backend_meta(bereq, beresp);
    double now = assessment->now.monotonic;
    bool too_large =
        beresp->length == LENGTH_UNKNOWN
            ? hit_for_miss_get(proxy->hit_for_miss, backend_request_shaped_hash(bereq), now) ==
                  HFM_TOO_LARGE
            : (uint64_t)beresp->length > bereq->ref->generation->config->cache.max_object_size;
    if (beresp->confirmed) {
        assessment->object = object_with_meta(proxy->store, bereq->stale, &meta, now);
    } else if (bereq->request->method == METHOD_HEAD) {
        return false;
    } else if (!too_large && beresp->length != LENGTH_UNKNOWN && !assessment->awaited &&
               !bereq->stale && !store_admits(proxy->store, &meta, (uint64_t)beresp->length, now)) {
        beresp->declined = true;
    } else if (!too_large) {
        assessment->object = object_draft(proxy->store, &meta, beresp->length, now);
        assessment->is_draft = assessment->object != NULL;
    }
    beresp->stored = assessment->object != NULL;
    if (!beresp->stored)
        beresp->detail = too_large ? "too-large" : "no-room";
    return too_large;
}

bool assess_leaves_stale(const struct assessment *assessment)
{
    const struct object *stale = assessment->bereq->stale;
    const struct backend_response *beresp = assessment->beresp;
    return stale && !(beresp->stored &&
                      view_equals(buffer_view(&beresp->variant), object_meta(stale).variant));
}

struct object_meta backend_meta(const struct backend_request *bereq,
                                const struct backend_response *beresp)
{
    return (struct object_meta){.key = bereq->decision.key.text,
                                .variant = buffer_view(&beresp->variant),
                                .head = buffer_view(&beresp->head),
                                .hash = bereq->decision.key.hash,
                                .config_digest = beresp->config_digest,
                                .status = (uint16_t)beresp->status,
                                .origin = backend_request_origin_slot(bereq),
                                .type = beresp->type};
}

static bool is_this_object(void *context, const struct object *object, struct object_state *state)
{
    (void)state;
    return object_same(object, context);
}

void backend_discard(const struct backend_request *bereq, struct object *object, double now)
{
    struct object_meta meta = object_meta(object);
    store_sweep_key(bereq->worker->proxy->store, meta.key, meta.hash, is_this_object, object, now);
}
