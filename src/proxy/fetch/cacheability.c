#include "proxy/fetch/cacheability.h"

#include "http/date.h"
#include "proxy/fetch/invalidate.h"
#include "proxy/fetch/large.h"
#include "proxy/fetch/storage.h"
#include "proxy/runtime/state.h"
#include "rfc9111/conditional.h"

void admit_add_end_to_end(struct buffer *block, const struct fields *fields)
{
    for (size_t i = 0; i < fields->count; i++)
        if (!field_is_hop_by_hop(fields, &fields->items[i]))
            block_add(block, fields->items[i].name, fields->items[i].value);
}

static bool stale_covers(const struct flight *flight, int status, struct moment now)
{
    if (flight->background)
        return status >= 500;
    if (status != 500 && status != 502 && status != 503 && status != 504)
        return false;
    const struct type_config *type =
        generation_type(flight->ref->generation, object_meta(flight->stale).type);
    struct request_directives directives = request_directives_of(flight->request);
    return validity_covers(&flight->stale_freshness, &type->cache, &directives, TROUBLE_ERROR, now);
}

static void add_passed_fields(struct buffer *block, const struct fields *fields, double now)
{
    admit_add_end_to_end(block, fields);
    if (!fields_has(fields, FIELD_DATE))
        date_add_field(block, now);
}

static enum hit_for_miss_kind mark_for(const struct arrival *arrival, bool too_large,
                                       struct moment now)
{
    if (too_large)
        return HFM_TOO_LARGE;
    if (!arrival->storable)
        return HFM_UNSTORABLE;
    /* That this copy had aged in another cache says nothing of the next one. */
    struct freshness newborn = arrival->freshness;
    newborn.initial_age = 0;
    return validity_shareable(&newborn, arrival->settings, now) ? HFM_NONE : HFM_UNSHAREABLE;
}

/* Errors and answers to conditions say little of what the next client would get. */
static void leave_mark(struct flight *flight, bool too_large, struct moment now)
{
    const struct arrival *arrival = &flight->arrival;
    int status = arrival->status;
    if (flight->request->method != METHOD_GET || status >= 500 || status == 206 || status == 304 ||
        status == 416)
        return;
    if (too_large && arrival->length == LENGTH_UNKNOWN)
        return; /* only its end can tell whether it still is */
    hit_for_miss_set(flight->proxy->hit_for_miss, flight->route.hash,
                     mark_for(arrival, too_large, now), now.monotonic);
}

static enum admission take(struct flight *flight, const struct response *response,
                           struct moment now)
{
    struct arrival *arrival = &flight->arrival;
    arrival->status = response->status;
    arrival->length =
        status_has_body(response->status) || response->status == 101 ? response->body_length : 0;
    arrival_find_type(flight, &response->fields);
    struct fetched fetched = arrival_fetched(flight, response, now);
    bool of_request, too_large = false;
    arrival->detail = arrival_find_objection(flight, &fetched, &of_request);
    arrival->storable = !arrival->detail;
    if (arrival->storable)
        storable_split_fields(&fetched, &arrival->head, &arrival->own);
    else
        add_passed_fields(&arrival->head, &response->fields, now.wall);
    if (arrival->head.failed || arrival->own.failed || arrival->variant.failed)
        return ADMIT_NO_MEMORY;

    if (arrival->storable && flight->background)
        validity_keep_timer(&arrival->freshness, &flight->stale_freshness);
    if (arrival->storable)
        too_large = arrival_start_object(flight, now.monotonic);
    arrival->shareable =
        arrival->stored && validity_shareable(&arrival->freshness, arrival->settings, now);
    if (arrival->confirmed && !flight->object) {
        flight->object = flight->stale;
        object_hold(flight->object);
    }
    if (flight->stale && !arrival_replaces_stale(flight) && !of_request && response->status < 500)
        arrival_discard(flight, flight->stale, now.monotonic);
    if (!of_request)
        leave_mark(flight, too_large, now);
    arrival_announce(flight, now);
    return ADMIT_ANNOUNCED;
}

/* For a 304 to our validators, or a 200 to HEAD. */
static enum admission take_update(struct flight *flight, const struct response *update,
                                  struct moment now)
{
    struct object_meta meta = object_meta(flight->stale);
    struct representation old = stored_representation(flight->stale, &meta);
    struct field stored_items[FIELDS_MAX], merged_items[FIELDS_MAX];
    struct fields stored = FIELDS_ON(stored_items);
    struct response merged = {old.status, FIELDS_ON(merged_items), old.length};
    flight->arrival.confirmed = (update->status == 304 || update->status == old.status) &&
                                block_parse(old.head, &stored) &&
                                conditional_confirms(update, &stored, (uint64_t)old.length) &&
                                conditional_merge(&merged.fields, &stored, &update->fields);
    if (flight->arrival.confirmed && !is_manifest(&meta))
        return take(flight, &merged, now);
    if (flight->arrival.confirmed) {
        struct manifest manifest = manifest_read(flight->stale);
        if (admit_manifest(flight, &merged, &manifest, now))
            return ADMIT_MANIFEST;
        flight->arrival.confirmed = false;
    }
    arrival_discard(flight, flight->stale, now.monotonic);
    return update->status == 304 ? ADMIT_ASK_AGAIN : take(flight, update, now);
}

enum admission admit(struct flight *flight, const struct response *response, struct moment now)
{
    const struct request *request = flight->request;
    int status = response->status;
    flight->arrival.origin_status = status;
    if (status >= 200 && status < 400 && !method_is_safe(request->method_name))
        invalidate_changed(flight, &response->fields);
    if (flight->slice.manifest)
        return admit_slice(flight, response, now);
    if (flight->stale && stale_covers(flight, status, now))
        return ADMIT_COVERED;
    if (flight->stale && ((status == 304 && flight->validating) ||
                          (status == 200 && request->method == METHOD_HEAD)))
        return take_update(flight, response, now);
    return admit_if_large(flight, response, now) ? ADMIT_MANIFEST : take(flight, response, now);
}

void admit_outgrown(struct flight *flight, uint64_t size)
{
    double now = clock_monotonic();
    flight->drafting = false;
    flight_table_lock(flight->proxy->flights, flight->route.hash);
    flight_table_remove(flight);
    flight_table_unlock(flight->proxy->flights, flight->route.hash);
    if (flight->stale)
        arrival_discard(flight, flight->stale, now);
    if (size > flight->ref->generation->config->cache.max_object_size)
        hit_for_miss_set(flight->proxy->hit_for_miss, flight->route.hash, HFM_TOO_LARGE, now);
}
