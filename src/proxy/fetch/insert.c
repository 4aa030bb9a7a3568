#include "proxy/fetch/insert.h"

#include "proxy/control/retype.h"
#include "proxy/runtime/worker.h"

struct account {
    const struct flight *flight;
    struct worker_type *type;
    struct policy_event event; /* the parts that are the same for every request */
    double now;
    enum found found;
};

static uint64_t bytes_of(const struct flight *flight, const struct interest *interest)
{
    return interest->bytes + interest->wholes * flight->size;
}

/* A client that shared the fetch is a hit, and a second request. */
static void steer(struct account *account, enum found found, struct residence *residence)
{
    const struct flight *flight = account->flight;
    struct policy_event event = account->event;
    if (flight->leading.requests > 0) {
        event.found = found;
        event.bytes_hit = flight->arrival.confirmed;
        event.bytes_asked = bytes_of(flight, &flight->leading);
        policy_request(account->type->local, &event, residence, account->now);
        found = FOUND_OBJECT;
    }
    event.hit = event.bytes_hit = true;
    for (uint64_t i = 0; i < flight->following.requests; i++) {
        event.found = found;
        event.bytes_asked = bytes_of(flight, &flight->following) / flight->following.requests;
        policy_request(account->type->local, &event, residence, account->now);
        found = FOUND_OBJECT;
    }
}

static bool has_requests(const struct flight *flight)
{
    return flight->leading.requests + flight->following.requests > 0;
}

static void decide(void *context, enum found found, struct residence *residence)
{
    struct account *account = context;
    const struct flight *flight = account->flight;
    account->found = found;
    if (flight->arrival.manifest) {
        /* It is tiny, and its slices are lost without it. */
        const struct type_config *type =
            generation_type(flight->ref->generation, flight->arrival.type);
        *residence = (struct residence){.last_request = account->now,
                                        .keep = (float)type->policy.max_ttl,
                                        .rank = RANK_COUNT - 1};
    } else if (has_requests(flight)) {
        steer(account, found, residence);
    } else if (found != FOUND_OBJECT && flight->background) {
        residence->keep = 0;
    } else if (found != FOUND_OBJECT) {
        /* A pass has brought it, which steers no policy: it is kept as any new object is. */
        *residence = (struct residence){.last_request = account->now,
                                        .keep = account->type->shared->shallow_ttl,
                                        .ghost = account->type->shared->ttl};
    }
    /* Only a purge leaves nothing behind, and a 304 must not bring a purged body back. */
    if (found == FOUND_NOTHING && flight->arrival.confirmed)
        residence->keep = 0;
}

/* Returns whether the store has had its say. */
static bool file(struct flight *flight, struct object *object, struct account *account)
{
    struct flight_table *table = flight->proxy->flights;
    flight_table_lock(table, flight->route.hash);
    bool filed =
        object && !flight->listing.purged && flight->listing.superseded != account->event.object;
    if (filed) {
        flight_table_supersede(flight, account->event.object);
        flight->kept = store_insert(flight->proxy->store, object, &flight->arrival.freshness,
                                    decide, account, account->now);
    }
    flight_table_remove(flight);
    flight_table_unlock(table, flight->route.hash);
    return filed;
}

static void count(const struct account *account)
{
    const struct flight *flight = account->flight;
    struct counters *counters = &account->type->counters;
    uint64_t led = bytes_of(flight, &flight->leading);
    uint64_t followed = bytes_of(flight, &flight->following);
    bool confirmed = flight->arrival.confirmed;
    counters_add(counters, COUNT_bytes_requested, led + followed);
    counters_add(counters, COUNT_bytes_hit, (confirmed ? led : 0) + followed);
    if (flight->slice.manifest)
        return; /* its readers' requests are counted with their manifests */

    uint64_t leaders = flight->leading.requests, followers = flight->following.requests;
    counters_add(counters, COUNT_misses, leaders);
    counters_add(counters, COUNT_virtual_hits,
                 account->found == FOUND_GHOST && !confirmed ? leaders : 0);
    counters_add(counters, COUNT_revalidations, confirmed ? leaders : 0);
    counters_add(counters, COUNT_hits, followers);
    counters_add(counters, COUNT_collapsed, followers);
}

/* The sweep that follows a reload may be over already, and would not see it. */
static bool is_outdated_by_reload(const struct flight *flight)
{
    const struct generation_ref *current = flight->worker->ref;
    if (flight->ref == current)
        return false;
    struct object_meta meta = flight_meta(flight);
    return !retype_leaves(current->generation, &meta);
}

/* A new reference to what is to be stored, or NULL. */
static struct object *finish_object(struct flight *flight, enum ending ending, double now)
{
    if (ending != ENDING_WHOLE || !flight->listing.listed || !flight->arrival.stored ||
        is_outdated_by_reload(flight))
        return NULL;
    if (flight->drafting)
        return object_finish(flight->proxy->store, flight->object, now);
    object_hold(flight->object);
    return flight->object;
}

/* A body of unknown length was taken for too large by its mark: now its size is known. */
static void check_mark(struct flight *flight, double now)
{
    struct hit_for_miss *marks = flight->proxy->hit_for_miss;
    if (flight->request->method != METHOD_GET || flight->arrival.length != LENGTH_UNKNOWN ||
        hit_for_miss_get(marks, flight->route.hash, now) != HFM_TOO_LARGE)
        return;
    bool too_large = flight->size > flight->ref->generation->config->cache.max_object_size;
    hit_for_miss_set(marks, flight->route.hash, too_large ? HFM_TOO_LARGE : HFM_NONE, now);
}

static void settle_storable(struct flight *flight, enum ending ending)
{
    struct object_meta meta = flight_meta(flight);
    struct account account = {
        .flight = flight,
        .type = worker_type(flight->worker, flight->ref->generation, meta.type),
        .event = {.object = object_identity(&meta), .footprint = flight->size + meta.head.len},
        .now = clock_monotonic()};
    struct object *object = finish_object(flight, ending, account.now);
    if (object) {
        account.event.body_size = flight->size;
        account.event.footprint = object_footprint(object);
    }
    if (flight->request->method == METHOD_POST)
        flight->leading = (struct interest){0};

    if (!flight->listing.listed || !file(flight, object, &account))
        steer(&account, FOUND_NOTHING, &(struct residence){0});
    object_release(flight->proxy->store, object);
    count(&account);
    worker_gathered(flight->worker, account.type, account.now);
    if (ending == ENDING_WHOLE)
        check_mark(flight, account.now);
}

void settle(struct flight *flight, enum ending ending)
{
    bool arrived = flight->state == FLIGHT_ARRIVING || flight->arrival.manifest;
    if (ending != ENDING_FAILED && arrived && flight->arrival.storable)
        settle_storable(flight, ending);
    else if (flight->listing.listed)
        file(flight, NULL, NULL);
}
