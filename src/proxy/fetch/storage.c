#include "proxy/fetch/storage.h"

#include "proxy/control/saved_state.h"
#include "proxy/runtime/state.h"
#include "rfc9111/vary.h"

static bool is_this_object(void *context, const struct object *object, struct object_state *state)
{
    (void)state;
    return object_same(object, context);
}

void arrival_discard(struct flight *flight, struct object *object, double now)
{
    struct object_meta meta = object_meta(object);
    store_sweep_key(flight->proxy->store, meta.key, meta.hash, is_this_object, object, now);
}

bool arrival_replaces_stale(const struct flight *flight)
{
    return flight->arrival.stored &&
           view_equals(buffer_view(&flight->arrival.variant), object_meta(flight->stale).variant);
}

void arrival_find_type(struct flight *flight, const struct fields *fields)
{
    const struct generation *generation = flight->ref->generation;
    size_t index =
        config_find_type(generation->config, flight->route.url.host, flight->route.url.target,
                         fields_get(fields, FIELD_CONTENT_TYPE));
    flight->arrival.type = generation->type_slots[index];
    flight->arrival.settings = &generation->config->types[index].cache;
    if (flight->proxy->disk)
        flight->arrival.config_digest =
            saved_state_config_digest(generation->config, &flight->route, flight->arrival.settings);
}

struct fetched arrival_fetched(const struct flight *flight, const struct response *response,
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

const char *arrival_find_objection(struct flight *flight, const struct fetched *fetched,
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

bool arrival_start_object(struct flight *flight, double now)
{
    struct arrival *arrival = &flight->arrival;
    struct store *store = flight->proxy->store;
    struct object_meta meta = flight_meta(flight);
    bool too_large =
        arrival->length == LENGTH_UNKNOWN
            ? hit_for_miss_get(flight->proxy->hit_for_miss, meta.hash, now) == HFM_TOO_LARGE
            : (uint64_t)arrival->length > flight->ref->generation->config->cache.max_object_size;
    if (arrival->confirmed) {
        flight->object = object_with_meta(store, flight->stale, &meta, now);
    } else if (flight->request->method == METHOD_HEAD) {
        return false;
    } else if (!too_large) {
        flight->object = object_draft(store, &meta, arrival->length, now);
        flight->drafting = flight->object != NULL;
    }
    arrival->stored = flight->object != NULL;
    if (!arrival->stored)
        arrival->detail = too_large ? "too-large" : "no-room";
    return too_large;
}

void arrival_announce(struct flight *flight, struct moment now)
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
