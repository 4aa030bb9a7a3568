#include "proxy/fetch/large.h"

#include "base/hash.h"
#include "proxy/fetch/storage.h"
#include "proxy/runtime/state.h"

bool admit_manifest(struct flight *flight, const struct response *whole,
                    const struct manifest *manifest, struct moment now)
{
    struct arrival *arrival = &flight->arrival;
    arrival_find_type(flight, &whole->fields);
    struct fetched fetched = arrival_fetched(flight, whole, now);
    bool of_request;
    /* Its readers look it up again, so it must be fresh by then, and have nothing for one alone. */
    if (!arrival_find_objection(flight, &fetched, &of_request) &&
        validity_shareable(&arrival->freshness, arrival->settings, now)) {
        arrival->status = MANIFEST_STATUS;
        manifest_add_preamble(&arrival->head, manifest);
        storable_split_fields(&fetched, &arrival->head, &arrival->own);
        struct object_meta meta = flight_meta(flight);
        if (arrival->own.len == 0 && !arrival->head.failed && !arrival->variant.failed)
            flight->object = object_draft(flight->proxy->store, &meta, 0, now.monotonic);
    }
    if (!flight->object) {
        buffer_clear(&arrival->head);
        buffer_clear(&arrival->own);
        buffer_clear(&arrival->variant);
        return false;
    }
    arrival->storable = arrival->stored = arrival->manifest = flight->drafting = true;
    if (flight->background)
        validity_keep_timer(&arrival->freshness, &flight->stale_freshness);
    if (flight->stale && !arrival_replaces_stale(flight))
        arrival_discard(flight, flight->stale, now.monotonic);
    flight_table_lock(flight->proxy->flights, flight->route.hash);
    flight_table_announce(flight);
    flight_table_unlock(flight->proxy->flights, flight->route.hash);
    return true;
}

/* The mark that a URL's origin ignores ranges, kept apart from its other one. */
static uint64_t unsliceable_mark(uint64_t hash)
{
    return hash_mix(hash);
}

bool admit_if_large(struct flight *flight, const struct response *response, struct moment now)
{
    const struct cache_config *cache = &flight->ref->generation->config->cache;
    if (!flight->may_slice || cache->slice_size == 0)
        return false;
    uint64_t length = manifest_offered_length(response, now.wall);
    if ((length <= cache->slice_above && length <= cache->max_object_size) ||
        hit_for_miss_get(flight->proxy->hit_for_miss, unsliceable_mark(flight->route.hash),
                         now.monotonic))
        return false;

    struct field items[FIELDS_MAX];
    struct response whole = {200, FIELDS_ON(items), (int64_t)length};
    for (size_t i = 0; i < response->fields.count; i++)
        if (response->fields.items[i].id != FIELD_CONTENT_RANGE)
            fields_add(&whole.fields, response->fields.items[i].name,
                       response->fields.items[i].value);
    struct manifest manifest = {.id = hash_keyed((struct view){(const char *)&now, sizeof now}),
                                .slice_size = cache->slice_size < cache->max_object_size
                                                  ? cache->slice_size
                                                  : cache->max_object_size,
                                .whole.length = (int64_t)length};
    return admit_manifest(flight, &whole, &manifest, now);
}

/* Another version, or none, ends the manifest; an error or a refusal of this client does not. */
static void doubt_manifest(struct flight *flight, const struct manifest *manifest,
                           const struct response *response, double now)
{
    int status = response->status;
    if (status >= 400 && status != 404 && status != 410 && status != 412 && status != 416)
        return;
    arrival_discard(flight, flight->slice.manifest, now);
    /* An origin that ignores the range, or sends it with no validator, would do so again. */
    bool unlabelled = status == 206 && !fields_has(&response->fields, FIELD_ETAG) &&
                      !fields_has(&response->fields, FIELD_LAST_MODIFIED);
    if (unlabelled || manifest_has_version(manifest, &response->fields))
        hit_for_miss_set(flight->proxy->hit_for_miss,
                         unsliceable_mark(object_meta(flight->slice.manifest).hash), HFM_TOO_LARGE,
                         now);
}

/* A slice is fetched with its client's credentials, and a validator need not tell one client's
 * version from another's. So it is judged as the whole would be, but the lifetime is the
 * manifest's. */
static bool may_share_slice(const struct flight *flight, const struct response *response,
                            struct moment now)
{
    struct response whole = *response;
    whole.status = 200;
    struct fetched fetched = arrival_fetched(flight, &whole, now);
    struct freshness freshness;
    enum refusal refusal = storable_judge(&fetched, &freshness);
    return refusal == REFUSAL_NO_LIFETIME ||
           (refusal == REFUSAL_NONE && !(freshness.flags & FRESHNESS_PERSONAL));
}

enum admission admit_slice(struct flight *flight, const struct response *response,
                           struct moment now)
{
    struct arrival *arrival = &flight->arrival;
    struct manifest manifest = manifest_read(flight->slice.manifest);
    if (!manifest_has_slice(&manifest, flight->slice.span, response)) {
        doubt_manifest(flight, &manifest, response, now.monotonic);
        return ADMIT_WRONG_SLICE;
    }
    arrival->status = 200;
    arrival->length = (int64_t)flight->slice.span.length;
    arrival->type = object_meta(flight->slice.manifest).type;
    arrival->config_digest = object_meta(flight->slice.manifest).config_digest;
    arrival->settings = &generation_type(flight->ref->generation, arrival->type)->cache;
    arrival->freshness.received = now.monotonic;
    arrival->storable = may_share_slice(flight, response, now);
    manifest_add_slice_head(&arrival->head, &manifest);
    if (arrival->head.failed)
        return ADMIT_NO_MEMORY;
    if (arrival->storable)
        arrival_start_object(flight, now.monotonic);
    arrival->shareable = arrival->stored;
    arrival_announce(flight, now);
    return ADMIT_ANNOUNCED;
}
