#include "proxy/fetch/large.h"

#include "proxy/busy/hit_for_miss.h"

bool large_accept_manifest(struct assessment *assessment, const struct response *whole,
                           const struct manifest *manifest)
{
    const struct backend_request *bereq = assessment->bereq;
    struct backend_response *beresp = assessment->beresp;
    struct moment now = assessment->now;
    assess_type(assessment, &whole->fields);
    struct fetched fetched = assess_fetched(assessment, whole);
    bool of_request;
    /* Its readers look it up again, so it must be fresh by then, and have nothing for one alone. */
    if (!assess_storability(assessment, &fetched, &of_request) &&
        validity_shareable(&beresp->freshness, beresp->settings, now)) {
        beresp->status = MANIFEST_STATUS;
        manifest_add_preamble(&beresp->head, manifest);
        storable_split_fields(&fetched, &beresp->head, &beresp->own);
        struct object_meta meta = backend_meta(bereq, beresp);
        if (beresp->own.len == 0 && !beresp->head.failed && !beresp->variant.failed)
            assessment->object = object_draft(bereq->worker->proxy->store, &meta, 0, now.monotonic);
    }
    if (!assessment->object) {
        buffer_clear(&beresp->head);
        buffer_clear(&beresp->own);
        buffer_clear(&beresp->variant);
        return false;
    }
    beresp->storable = beresp->stored = beresp->manifest = assessment->is_draft = true;
    if (bereq->background)
        validity_keep_timer(&beresp->freshness, &bereq->stale_freshness);
    if (assess_leaves_stale(assessment))
        backend_discard(bereq, bereq->stale, now.monotonic);
    return true;
}

/* The hit-for-miss entry that says a URL's origin ignores ranges, apart from its other one. */
static uint64_t unsliceable_hash(const struct backend_request *bereq, uint64_t hash)
{
    return hash_mix(decision_shaped_hash(&bereq->decision, hash));
}

bool large_accept_if_large(struct assessment *assessment, const struct response *response)
{
    const struct backend_request *bereq = assessment->bereq;
    const struct cache_config *cache = &bereq->ref->generation->config->cache;
    struct moment now = assessment->now;
    if (!bereq->may_slice || cache->slice_size == 0)
        return false;
    uint64_t length = manifest_offered_length(response, now.wall);
    if ((length <= cache->slice_above && length <= cache->max_object_size) ||
        hit_for_miss_get(bereq->worker->proxy->hit_for_miss,
                         unsliceable_hash(bereq, bereq->decision.key.hash), now.monotonic))
        return false;

    struct field items[FIELDS_MAX];
    struct response whole = {200, FIELDS_ON(items), (int64_t)length};
    fields_add_all_but(&whole.fields, &response->fields, FIELD_BIT(FIELD_CONTENT_RANGE));
    struct manifest manifest = {.id = hash_keyed((struct view){(const char *)&now, sizeof now}),
                                .slice_size = cache->slice_size < cache->max_object_size
                                                  ? cache->slice_size
                                                  : cache->max_object_size,
                                .whole.length = (int64_t)length};
    return large_accept_manifest(assessment, &whole, &manifest);
}

/* Another version, or none, ends the manifest; an error or a refusal of this client does not. */
static void doubt_manifest(const struct backend_request *bereq, const struct response *response,
                           double now)
{
    int status = response->status;
    if (status >= 400 && status != 404 && status != 410 && status != 412 && status != 416)
        return;
    backend_discard(bereq, bereq->slice.manifest, now);
    /* An origin that ignores the range, or sends it with no validator, would do so again. */
    bool lacks_validator = status == 206 && !fields_has(&response->fields, FIELD_ETAG) &&
                           !fields_has(&response->fields, FIELD_LAST_MODIFIED);
    if (lacks_validator || slice_has_version(&bereq->slice, &response->fields))
        hit_for_miss_set(bereq->worker->proxy->hit_for_miss,
                         unsliceable_hash(bereq, object_meta(bereq->slice.manifest).hash),
                         HFM_TOO_LARGE, now);
}

/* A slice is fetched with its client's credentials, and a validator need not tell one client's
 * version from another's. So it is judged as the whole would be, but the lifetime is the
 * manifest's. */
static bool may_share_slice(const struct assessment *assessment, const struct response *response)
{
    struct response whole = *response;
    whole.status = 200;
    struct fetched fetched = assess_fetched(assessment, &whole);
    struct freshness freshness;
    enum refusal refusal = storable_judge(&fetched, &freshness);
    return refusal == REFUSAL_NO_LIFETIME ||
           (refusal == REFUSAL_NONE && !(freshness.flags & FRESHNESS_PERSONAL));
}

enum head_outcome large_accept_slice(struct assessment *assessment, const struct response *response)
{
    const struct backend_request *bereq = assessment->bereq;
    struct backend_response *beresp = assessment->beresp;
    if (!slice_is_answered_by(&bereq->slice, response)) {
        doubt_manifest(bereq, response, assessment->now.monotonic);
        return HEAD_WRONG_SLICE;
    }
    struct object_meta manifest = object_meta(bereq->slice.manifest);
    beresp->status = 200;
    beresp->length = (int64_t)bereq->slice.span.length;
    beresp->type = manifest.type;
    beresp->config_digest = manifest.config_digest;
    beresp->settings = &generation_type(bereq->ref->generation, manifest.type)->cache;
    beresp->freshness.received = assessment->now.monotonic;
    beresp->storable = may_share_slice(assessment, response);
    slice_add_head(&beresp->head, &bereq->slice,
                   generation_tag_headers(bereq->ref->generation, manifest.origin));
    buffer_add(&beresp->variant, bereq->decision.keys.shape);
    if (beresp->head.failed || beresp->variant.failed)
        return HEAD_NO_MEMORY;
    if (beresp->storable)
        assess_start_object(assessment);
    beresp->shareable = beresp->stored;
    return HEAD_ACCEPTED;
}
