#include "proxy/admit.h"

#include "base/hash.h"
#include "http/date.h"
#include "proxy/manifest.h"
#include "proxy/purge.h"
#include "proxy/state.h"
#include "rules/conditional.h"
#include "rules/key.h"
#include "rules/storable.h"
#include "rules/vary.h"

void admit_add_end_to_end(struct buffer *block, const struct fields *fields)
{
    for (size_t i = 0; i < fields->count; i++)
        if (!field_is_hop_by_hop(fields, &fields->items[i]))
            block_add(block, fields->items[i].name, fields->items[i].value);
}

static void invalidate_named(struct flight *flight, struct view reference)
{
    char storage[1024];
    struct buffer text = buffer_on(storage, sizeof storage);
    struct url url;
    if (key_add_reference(&text, &flight->route.url, reference, &(struct key_settings){0}) &&
        url_parse(buffer_view(&text), &url))
        purge_invalidate(flight->proxy, flight->lease->setup->config, &url, flight);
    buffer_free(&text);
}

/* RFC 9111 §4.4. */
static void invalidate(struct flight *flight, const struct fields *fields)
{
    purge_invalidate(flight->proxy, flight->lease->setup->config, &flight->route.url, flight);
    for (size_t i = 0; i < fields->count; i++)
        if (fields->items[i].id == FIELD_LOCATION || fields->items[i].id == FIELD_CONTENT_LOCATION)
            invalidate_named(flight, fields->items[i].value);
}

static bool is_this_object(void *context, const struct object *object, struct object_state *state)
{
    (void)state;
    return object == context;
}

static void discard(struct flight *flight, struct object *object, double now)
{
    struct object_label label = object_label(object);
    store_sweep_key(flight->proxy->store, label.key, label.hash, is_this_object, object, now);
}

static void discard_stale(struct flight *flight, double now)
{
    discard(flight, flight->stale, now);
}

/* Not so when Vary has changed, for then the response is filed as another variant. */
static bool takes_its_place(const struct flight *flight)
{
    return flight->arrival.stored &&
           view_equals(buffer_view(&flight->arrival.variant), object_label(flight->stale).variant);
}

static bool stale_covers(const struct flight *flight, int status, struct moment now)
{
    if (flight->background)
        return status >= 500;
    if (status != 500 && status != 502 && status != 503 && status != 504)
        return false;
    const struct type_config *type =
        setup_type(flight->lease->setup, object_label(flight->stale).type);
    struct demands demands = demands_of(flight->request);
    return validity_covers(&flight->stale_freshness, &type->cache, &demands, TROUBLE_ERROR, now);
}

static void find_type(struct flight *flight, const struct fields *fields)
{
    const struct setup *setup = flight->lease->setup;
    size_t index = config_find_type(setup->config, flight->route.url.host, flight->route.url.target,
                                    fields_get(fields, FIELD_CONTENT_TYPE));
    flight->arrival.type = setup->type_slots[index];
    flight->arrival.settings = &setup->config->types[index].cache;
}

/* Returns NULL, or why the response is not stored. `of_request` is set if that says nothing of the
 * response that another client would get. */
static const char *find_objection(struct flight *flight, const struct fetched *fetched,
                                  bool *of_request)
{
    struct arrival *arrival = &flight->arrival;
    const struct fields *fields = &fetched->response->fields;
    *of_request = true;
    if (!flight->listing.listed)
        return refusal_name(REFUSAL_METHOD);

    enum refusal refusal = storable_judge(fetched, &arrival->freshness);
    *of_request = refusal == REFUSAL_METHOD || refusal == REFUSAL_REQUEST_NO_STORE ||
                  refusal == REFUSAL_AUTHORIZATION || refusal == REFUSAL_COOKIE;
    if (refusal != REFUSAL_NONE)
        return refusal_name(refusal);
    if (view_starts_with_nocase(fields_get(fields, FIELD_CONTENT_TYPE), VIEW("text/event-stream")))
        return "event-stream";
    if (!vary_add_variant(&arrival->variant, fields, flight->request, fetched->keys))
        return refusal_name(REFUSAL_VARY);
    return NULL;
}

static void add_passed_fields(struct buffer *block, const struct fields *fields, double now)
{
    admit_add_end_to_end(block, fields);
    if (fields_has(fields, FIELD_DATE))
        return;
    buffer_add(block, VIEW("Date: "));
    date_add(block, (int64_t)now);
    buffer_add(block, VIEW("\r\n"));
}

static uint64_t largest_object(const struct flight *flight)
{
    return flight->lease->setup->config->cache.max_object_size;
}

/* Returns whether it is too large ever to be stored. */
static bool start_object(struct flight *flight, double now)
{
    struct arrival *arrival = &flight->arrival;
    struct store *store = flight->proxy->store;
    struct object_label label = flight_label(flight);
    bool too_large = arrival->length == LENGTH_UNKNOWN
                         ? marks_get(flight->proxy->marks, label.hash, now) == MARK_TOO_LARGE
                         : (uint64_t)arrival->length > largest_object(flight);
    if (arrival->confirmed) {
        flight->object = object_relabel(store, flight->stale, &label, now);
    } else if (flight->request->method == METHOD_HEAD) {
        return false;
    } else if (!too_large) {
        flight->object = object_draft(store, &label, arrival->length, now);
        flight->drafting = flight->object != NULL;
    }
    arrival->stored = flight->object != NULL;
    if (!arrival->stored)
        arrival->detail = too_large ? "too-large" : "no-room";
    return too_large;
}

static enum mark mark_for(const struct arrival *arrival, bool too_large, struct moment now)
{
    if (too_large)
        return MARK_TOO_LARGE;
    if (!arrival->storable)
        return MARK_UNSTORABLE;
    /* That this copy had aged in another cache says nothing of the next one. */
    struct freshness newborn = arrival->freshness;
    newborn.initial_age = 0;
    return validity_shareable(&newborn, arrival->settings, now) ? MARK_NONE : MARK_UNSHAREABLE;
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
    marks_set(flight->proxy->marks, flight->route.hash, mark_for(arrival, too_large, now),
              now.monotonic);
}

static void announce(struct flight *flight, struct moment now)
{
    struct arrival *arrival = &flight->arrival;
    if (!flight->listing.listed) {
        flight_announce(flight, false, now);
        return;
    }
    flight_table_lock(flight->proxy->flights, flight->route.hash);
    flight_table_announce(flight);
    bool purged = flight->listing.purged;
    if (purged && arrival->stored) {
        arrival->stored = false;
        arrival->detail = "purged";
    }
    flight->listing.joinable = arrival->stored && arrival->shareable;
    if (!arrival->stored)
        flight_table_remove(flight);
    flight_announce(flight, purged && arrival->shareable, now);
    flight_table_unlock(flight->proxy->flights, flight->route.hash);
}

static struct fetched fetched_by(const struct flight *flight, const struct response *response,
                                 struct moment now)
{
    return (struct fetched){flight->request,
                            response,
                            flight->route.key,
                            flight->sent,
                            now,
                            flight->arrival.settings,
                            &flight->route.type->key};
}

/* Leaves the arrival empty again if the object cannot be sliced. `whole` is a 200. */
static bool take_manifest(struct flight *flight, const struct response *whole,
                          const struct manifest *manifest, struct moment now)
{
    struct arrival *arrival = &flight->arrival;
    find_type(flight, &whole->fields);
    struct fetched fetched = fetched_by(flight, whole, now);
    bool of_request;
    /* Its readers look it up again, so it must be fresh by then, and have nothing for one alone. */
    if (!find_objection(flight, &fetched, &of_request) &&
        validity_shareable(&arrival->freshness, arrival->settings, now)) {
        arrival->status = MANIFEST_STATUS;
        manifest_add_preamble(&arrival->head, manifest);
        storable_split_fields(&fetched, &arrival->head, &arrival->own);
        struct object_label label = flight_label(flight);
        if (arrival->own.len == 0 && !arrival->head.failed && !arrival->variant.failed)
            flight->object = object_draft(flight->proxy->store, &label, 0, now.monotonic);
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
    if (flight->stale && !takes_its_place(flight))
        discard_stale(flight, now.monotonic);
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

static bool take_if_large(struct flight *flight, const struct response *response, struct moment now)
{
    const struct cache_config *cache = &flight->lease->setup->config->cache;
    if (!flight->may_slice || cache->slice_size == 0)
        return false;
    uint64_t length = manifest_offered_length(response, now.wall);
    if ((length <= cache->slice_above && length <= cache->max_object_size) ||
        marks_get(flight->proxy->marks, unsliceable_mark(flight->route.hash), now.monotonic))
        return false;

    struct field items[FIELDS_MAX];
    struct response whole = {200, FIELDS_ON(items), (int64_t)length};
    for (size_t i = 0; i < response->fields.count; i++)
        if (response->fields.items[i].id != FIELD_CONTENT_RANGE)
            fields_add(&whole.fields, response->fields.items[i].name,
                       response->fields.items[i].value);
    struct manifest manifest = {
        .generation = hash_keyed((struct view){(const char *)&now, sizeof now}),
        .slice_size =
            cache->slice_size < cache->max_object_size ? cache->slice_size : cache->max_object_size,
        .whole.length = (int64_t)length};
    return take_manifest(flight, &whole, &manifest, now);
}

/* Another version, or none, ends the manifest; an error or a refusal of this client does not. */
static void doubt_manifest(struct flight *flight, const struct manifest *manifest,
                           const struct response *response, double now)
{
    int status = response->status;
    if (status >= 400 && status != 404 && status != 410 && status != 412 && status != 416)
        return;
    discard(flight, flight->slice.manifest, now);
    if (manifest_has_version(manifest, &response->fields))
        marks_set(flight->proxy->marks, unsliceable_mark(object_label(flight->slice.manifest).hash),
                  MARK_TOO_LARGE, now);
}

static enum admission take_slice(struct flight *flight, const struct response *response,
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
    arrival->type = object_label(flight->slice.manifest).type;
    arrival->settings = &setup_type(flight->lease->setup, arrival->type)->cache;
    arrival->freshness.received = now.monotonic;
    arrival->storable = !demands_of(flight->request).no_store;
    manifest_add_slice_head(&arrival->head, &manifest);
    if (arrival->head.failed)
        return ADMIT_NO_MEMORY;
    if (arrival->storable)
        start_object(flight, now.monotonic);
    arrival->shareable = arrival->stored;
    announce(flight, now);
    return ADMIT_ANNOUNCED;
}

static enum admission take(struct flight *flight, const struct response *response,
                           struct moment now)
{
    struct arrival *arrival = &flight->arrival;
    arrival->status = response->status;
    arrival->length =
        status_has_body(response->status) || response->status == 101 ? response->body_length : 0;
    find_type(flight, &response->fields);
    struct fetched fetched = fetched_by(flight, response, now);
    bool of_request, too_large = false;
    arrival->detail = find_objection(flight, &fetched, &of_request);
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
        too_large = start_object(flight, now.monotonic);
    arrival->shareable =
        arrival->stored && validity_shareable(&arrival->freshness, arrival->settings, now);
    if (arrival->confirmed && !flight->object) {
        flight->object = flight->stale;
        object_hold(flight->object);
    }
    if (flight->stale && !takes_its_place(flight) && !of_request && response->status < 500)
        discard_stale(flight, now.monotonic);
    if (!of_request)
        leave_mark(flight, too_large, now);
    announce(flight, now);
    return ADMIT_ANNOUNCED;
}

/* For a 304 to our validators, or a 200 to HEAD. */
static enum admission take_update(struct flight *flight, const struct response *update,
                                  struct moment now)
{
    struct object_label label = object_label(flight->stale);
    struct representation old = stored_representation(flight->stale, &label);
    struct field stored_items[FIELDS_MAX], merged_items[FIELDS_MAX];
    struct fields stored = FIELDS_ON(stored_items);
    struct response merged = {old.status, FIELDS_ON(merged_items), old.length};
    flight->arrival.confirmed = (update->status == 304 || update->status == old.status) &&
                                block_parse(old.head, &stored) &&
                                conditional_confirms(update, &stored, (uint64_t)old.length) &&
                                conditional_merge(&merged.fields, &stored, &update->fields);
    if (flight->arrival.confirmed && !is_manifest(&label))
        return take(flight, &merged, now);
    if (flight->arrival.confirmed) {
        struct manifest manifest = manifest_read(flight->stale);
        if (take_manifest(flight, &merged, &manifest, now))
            return ADMIT_MANIFEST;
        flight->arrival.confirmed = false;
    }
    discard_stale(flight, now.monotonic);
    return update->status == 304 ? ADMIT_ASK_AGAIN : take(flight, update, now);
}

enum admission admit(struct flight *flight, const struct response *response, struct moment now)
{
    const struct request *request = flight->request;
    int status = response->status;
    flight->arrival.origin_status = status;
    if (status >= 200 && status < 400 && !method_is_safe(request->method_name))
        invalidate(flight, &response->fields);
    if (flight->slice.manifest)
        return take_slice(flight, response, now);
    if (flight->stale && stale_covers(flight, status, now))
        return ADMIT_COVERED;
    if (flight->stale && ((status == 304 && flight->validating) ||
                          (status == 200 && request->method == METHOD_HEAD)))
        return take_update(flight, response, now);
    return take_if_large(flight, response, now) ? ADMIT_MANIFEST : take(flight, response, now);
}

void admit_outgrown(struct flight *flight, uint64_t size)
{
    double now = clock_monotonic();
    flight->drafting = false;
    flight_table_lock(flight->proxy->flights, flight->route.hash);
    flight_table_remove(flight);
    flight_table_unlock(flight->proxy->flights, flight->route.hash);
    if (flight->stale)
        discard_stale(flight, now);
    if (size > largest_object(flight))
        marks_set(flight->proxy->marks, flight->route.hash, MARK_TOO_LARGE, now);
}
