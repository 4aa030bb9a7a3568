#include "proxy/request/transaction.h"

#include "proxy/deliver/head.h"
#include "proxy/fetch/driver.h"
#include "proxy/request/refresh.h"
#include "proxy/runtime/worker.h"
#include "proxy/slice/manifest.h"
#include "rfc9111/vary.h"

/* After waiting in vain this often, a request fetches for itself. */
enum {
    ROUNDS_MAX = 3
};

void dispatch_fail(struct exchange *exchange, int status, const char *detail, const char *cause)
{
    exchange->at.sliced = false;
    exchange->at.outcome.detail = detail;
    exchange->at.outcome.summary = "error";
    exchange_count_pass(exchange);
    reply_own(exchange, status, cause);
}

void dispatch_fail_for_memory(struct exchange *exchange)
{
    dispatch_fail(exchange, 503, "no-memory", "The proxy is out of memory.");
}

static struct lookup lookup_for(struct exchange *exchange, const struct request *request,
                                struct moment now)
{
    return (struct lookup){.worker = exchange->worker,
                           .generation = exchange->at.ref->generation,
                           .route = &exchange->at.route,
                           .request = request,
                           .directives = &exchange->at.directives,
                           .now = now,
                           .selection = &exchange->selection,
                           .like = &exchange->like,
                           .loaded = exchange->at.disk_wait.loaded,
                           .reads_disk = true,
                           .own_fetch = exchange->at.own_fetch,
                           .for_slice = exchange->at.slice.manifest != NULL,
                           .shuns_slices = exchange->at.verbatim};
}

static void serve_stored(struct exchange *exchange, const struct lookup *lookup,
                         const struct lookup_result *result)
{
    struct progress *at = &exchange->at;
    struct outcome *outcome = &at->outcome;
    enum usability usability = result->validity.usability;
    at->object = result->object;
    at->type = result->type;
    outcome->from_disk = result->from_disk;
    outcome->answer = lookup->own_fetch == OWN_FETCH_NONE ? ANSWER_HIT : ANSWER_MISS;
    outcome->hit = !lookup->troubled && outcome->answer == ANSWER_HIT;
    outcome->summary = usability != USABLE_FRESH                  ? "stale"
                       : lookup->own_fetch == OWN_FETCH_CONFIRMED ? "revalidated"
                       : lookup->own_fetch == OWN_FETCH_MADE      ? "miss"
                                                                  : "hit";
    outcome->has_age = outcome->has_ttl = true;
    outcome->validity = result->validity;
    if (outcome->hit) {
        outcome->detail = NULL;
        outcome->origin_status = 0;
    }
    /* A large object's reply waits for its first slice, which may show that it has changed. */
    at->sliced = is_manifest(&result->meta) && exchange->selection.bytes > 0;
    at->counted = !at->sliced;
    if (!at->sliced)
        reply_with(exchange, &result->whole, VIEW(""));

    if (at->ref != exchange->worker->ref || lookup->troubled)
        return;
    if (usability == USABLE_REFRESHING)
        refresh_now(lookup, result, &at->who);
    else if (result->refresh_at != 0)
        refresh_later(lookup, result);
}

static void explain_miss(struct outcome *outcome, const struct lookup_result *result)
{
    if (result->object)
        outcome->forward = result->validity.usability == UNUSABLE_REQUEST ? "request" : "stale";
    else
        outcome->forward = result->absence == ABSENT_VARIANT ? "vary-miss" : "uri-miss";
    outcome->seen_before = result->object || result->absence == ABSENT_GHOST;
    outcome->detail = !result->object && outcome->seen_before ? "not-kept" : NULL;
}

static bool join(struct exchange *exchange, struct flight *flight, bool leads, struct moment now)
{
    struct progress *at = &exchange->at;
    at->reader.request = at->request;
    at->reader.directives = &at->directives;
    at->reader.selection = &exchange->selection;
    if (!flight_join(flight, &at->reader, leads, now))
        return false;
    at->flight = flight;
    at->leads = leads;
    return true;
}

/* True if it needs no fetch of its own: it has joined one, or there was no room to wait. */
static bool follow(struct exchange *exchange, struct moment now)
{
    struct progress *at = &exchange->at;
    struct flight_table *table = exchange->worker->proxy->flights;
    uint16_t origin = at->ref->generation->origin_slots[at->route.origin];
    struct flight *flight = NULL;
    unsigned most = at->ref->generation->config->origins[at->route.origin].max_waiters;
    while ((flight = flight_table_find(table, &at->route, origin, at->request, flight))) {
        at->crowded_out = flight_is_crowded(flight, most);
        if (at->crowded_out || join(exchange, flight, false, now))
            return true;
    }
    return false;
}

static bool asks_far_range(const struct request *request)
{
    struct ranges ranges;
    /* Against a body of the greatest size, only a suffix starts in its second half. */
    const uint64_t size = INT64_MAX;
    return fields_has(&request->fields, FIELD_RANGE) &&
           range_select(fields_get(&request->fields, FIELD_RANGE), size, &ranges) ==
               RANGE_SATISFIED &&
           ranges.items[0].first > RANGE_FAR && ranges.items[0].first < size / 2;
}

/* Others wait only for a fetch whose response is likely to be theirs too. */
static bool invites_others(const struct progress *at)
{
    return at->request->method == METHOD_GET && !at->directives.no_store &&
           !fields_has(&at->request->fields, FIELD_AUTHORIZATION);
}

/* Under the flight table's lock. Returns a flight to launch, if it has made one. */
static struct flight *board(struct exchange *exchange, const struct lookup_result *result,
                            struct moment now)
{
    struct progress *at = &exchange->at;
    struct proxy *proxy = exchange->worker->proxy;
    enum hit_for_miss_kind mark =
        hit_for_miss_get(proxy->hit_for_miss, at->route.hash, now.monotonic);
    bool shares = !at->alone && !at->verbatim && mark == HFM_NONE;
    if (shares && follow(exchange, now))
        return NULL;

    bool verbatim = !at->slice.manifest &&
                    (at->verbatim ||
                     (!result->object && (mark >= HFM_UNSTORABLE || asks_far_range(at->request))));
    struct flight *flight =
        fill_new(exchange->worker, at->ref, at->request, &at->route, verbatim ? NULL : result);
    if (!flight)
        return NULL;
    flight->for_cache = !verbatim;
    flight->may_slice = !at->verbatim && at->request->method == METHOD_GET;
    flight->slice = at->slice;
    if (at->slice.manifest)
        object_hold(at->slice.manifest);
    flight->listing.joinable = shares && !verbatim && invites_others(at);
    if (result->object)
        buffer_add(&flight->listing.variant, result->meta.variant);
    else if (exchange->like.len > 0)
        vary_add_sibling(&flight->listing.variant, buffer_view(&exchange->like), at->request,
                         &at->route.type->key);
    join(exchange, flight, true, now);
    flight_table_add(proxy->flights, flight);
    return flight;
}

/* Looks in the store again under the table's lock: a flight may have ended since the first look.
 * False if the disk has the object but takes no read, so that it has to be sought once more. */
static bool try_to_seek(struct exchange *exchange, struct moment now)
{
    struct progress *at = &exchange->at;
    struct proxy *proxy = exchange->worker->proxy;
    struct lookup lookup = lookup_for(exchange, at->request, now);
    lookup.reads_disk = false;
    struct lookup_result result;
    flight_table_lock(proxy->flights, at->route.hash);
    lookup_run(&lookup, &result);
    bool reads = result.stub && disk_wait_has_patience(&at->disk_wait);
    bool fetches = !result.served && !reads && !at->directives.only_if_cached;
    struct flight *flight = fetches ? board(exchange, &result, now) : NULL;
    flight_table_unlock(proxy->flights, at->route.hash);
    if (result.served) {
        serve_stored(exchange, &lookup, &result);
        return true;
    }

    bool waits =
        reads && disk_wait_start(&at->disk_wait, exchange->worker, result.stub, &at->reader.wake);
    if (fetches)
        explain_miss(&at->outcome, &result);
    lookup_result_release(proxy->store, &result);
    if (reads)
        return waits;
    if (!fetches)
        dispatch_fail(exchange, 504, "only-if-cached",
                      "The request asks for a stored response only.");
    else if (flight)
        fill_launch(flight, &at->who);
    else if (at->crowded_out)
        dispatch_fail(exchange, 503, "too-many-waiters",
                      "Too many requests wait for this response.");
    else if (!at->flight)
        dispatch_fail_for_memory(exchange);
    return true;
}

static void seek(struct exchange *exchange, struct moment now)
{
    while (!try_to_seek(exchange, now))
        continue;
}

/* For requests that the store cannot answer. */
static void pass(struct exchange *exchange, struct moment now)
{
    struct progress *at = &exchange->at;
    struct flight_table *table = exchange->worker->proxy->flights;
    at->outcome.forward = is_get_or_head(at->request) ? "bypass" : "method";
    struct flight *flight = fill_new(exchange->worker, at->ref, at->request, &at->route, NULL);
    if (!flight) {
        dispatch_fail_for_memory(exchange);
        return;
    }
    join(exchange, flight, true, now);
    /* A POST's response may be stored, so purges must reach it. */
    if (at->request->method == METHOD_POST) {
        flight_table_lock(table, at->route.hash);
        flight_table_add(table, flight);
        flight_table_unlock(table, at->route.hash);
    }
    fill_launch(flight, &at->who);
}

/* If-Match and If-Unmodified-Since are for the origin to judge (RFC 9111 §4.3.2). */
static bool may_use_store(const struct request *request)
{
    const uint64_t for_origin = FIELD_BIT(FIELD_IF_MATCH) | FIELD_BIT(FIELD_IF_UNMODIFIED_SINCE);
    return is_get_or_head(request) && request->body_length == 0 && !request->websocket &&
           !(request->fields.present & for_origin);
}

static bool try_store(struct exchange *exchange, const struct lookup *lookup)
{
    struct lookup_result result;
    lookup_run(lookup, &result);
    if (result.served)
        serve_stored(exchange, lookup, &result);
    else
        lookup_result_release(exchange->worker->proxy->store, &result);
    return result.served;
}

void dispatch_start(struct exchange *exchange, const struct request *request, struct moment now)
{
    struct progress *at = &exchange->at;
    bool cached = may_use_store(request);
    at->directives = request_directives_of(request);
    at->directives.cutoff = at->who.cutoff;
    struct lookup lookup = lookup_for(exchange, request, now);
    if (cached && try_store(exchange, &lookup) && !at->sliced)
        return;
    at->request = request_copy(request);
    if (!at->request)
        dispatch_fail_for_memory(exchange);
    else if (!cached)
        pass(exchange, now);
    else if (!at->sliced)
        seek(exchange, now);
}

static void leave(struct exchange *exchange)
{
    flight_leave(exchange->at.flight, &exchange->at.reader);
    exchange->at.flight = NULL;
}

void dispatch_again(struct exchange *exchange, enum seat seat)
{
    struct progress *at = &exchange->at;
    at->rounds++;
    at->alone |= seat == SEAT_ALONE || at->rounds >= ROUNDS_MAX;
    at->verbatim |= seat == SEAT_VERBATIM || at->rounds > ROUNDS_MAX;
    seek(exchange, clock_now());
}

/* It finds the manifest in the store like any hit, but no fresher one could be had. */
static void note_own_manifest(struct progress *at, const struct arrival *arrival)
{
    at->own_fetch = arrival->confirmed ? OWN_FETCH_CONFIRMED : OWN_FETCH_MADE;
    at->outcome.origin_status = arrival->confirmed ? arrival->origin_status : 0;
    at->directives.no_cache = false;
    at->directives.max_age = at->directives.min_fresh = -1;
}

static void try_again(struct exchange *exchange, enum seat seat)
{
    const struct arrival *arrival = &exchange->at.flight->arrival;
    if (exchange->at.leads && arrival->manifest)
        note_own_manifest(&exchange->at, arrival);
    if (seat == SEAT_RETRY && arrival->variant.len > 0) {
        buffer_clear(&exchange->like);
        buffer_add(&exchange->like, buffer_view(&arrival->variant));
    }
    leave(exchange);
    dispatch_again(exchange, seat);
}

static void report_failure(struct exchange *exchange, enum fetch_result result)
{
    const char *detail = fetch_result_name(result);
    if (result == FETCH_TIMED_OUT)
        dispatch_fail(exchange, 504, detail, "The origin did not answer in time.");
    else if (result == FETCH_OVERLOADED)
        dispatch_fail(exchange, 503, detail,
                      "The proxy has no means to reach the origin just now.");
    else if (result == FETCH_UNREACHABLE)
        dispatch_fail(exchange, 502, detail, "The origin could not be reached.");
    else if (result == FETCH_MALFORMED)
        dispatch_fail(exchange, 502, detail, "The origin's response was malformed.");
    else
        dispatch_fail(exchange, 502, detail, "The origin closed the connection too early.");
}

/* The stale response is looked up anew, because it may have been purged during the wait. */
static void recover(struct exchange *exchange)
{
    struct progress *at = &exchange->at;
    struct failure failure = at->flight->failure;
    bool answered = failure.origin_status != 0 || failure.result == FETCH_MALFORMED;
    struct lookup lookup = lookup_for(exchange, at->request, clock_now());
    lookup.troubled = true;
    lookup.trouble = answered ? TROUBLE_ERROR : TROUBLE_DOWN;
    if (at->leads)
        lookup.own_fetch = OWN_FETCH_MADE;
    at->outcome.origin_status = failure.origin_status;
    at->outcome.detail = failure.origin_status ? "origin-error" : fetch_result_name(failure.result);
    if (may_use_store(at->request) && try_store(exchange, &lookup)) {
        leave(exchange);
    } else if (failure.origin_status != 0 && !at->slice.manifest) {
        try_again(exchange, SEAT_VERBATIM); /* for the origin's own error, which was let go */
    } else {
        leave(exchange);
        report_failure(exchange, failure.result);
    }
}

static void describe_arrival(struct progress *at, const struct arrival *arrival)
{
    struct outcome *outcome = &at->outcome;
    outcome->origin_status = arrival->origin_status;
    outcome->collapsed = !at->leads;
    outcome->answer = at->leads ? ANSWER_MISS : ANSWER_HIT;
    outcome->summary = !at->leads ? "collapsed" : arrival->confirmed ? "revalidated" : "miss";
    if (!may_use_store(at->request))
        outcome->detail = NULL;
    else if (arrival->detail)
        outcome->detail = arrival->detail;
    outcome->has_age = arrival->storable;
    outcome->has_ttl = arrival->storable && arrival->confirmed;
    if (arrival->storable)
        outcome->validity =
            validity_check(&arrival->freshness, &at->type->cache, &at->directives, clock_now());
}

/* The policy decides when the body is whole. Until then, its timers are the best guide. */
static bool is_kept(const struct exchange *exchange, const struct flight_news *news)
{
    const struct progress *at = &exchange->at;
    if (news->state == FLIGHT_COMPLETE)
        return at->flight->kept;
    const struct arrival *arrival = &at->flight->arrival;
    struct type_slot *type =
        worker_type(exchange->worker, at->ref->generation, arrival->type)->shared;
    bool is_first = at->leads && !at->outcome.seen_before;
    return arrival->stored && (is_first ? type->shallow_ttl : type->ttl) > 0;
}

static void serve_arrival(struct exchange *exchange, const struct flight_news *news)
{
    struct progress *at = &exchange->at;
    const struct arrival *arrival = &at->flight->arrival;
    at->type = generation_type(at->ref->generation, arrival->type);
    describe_arrival(at, arrival);
    at->outcome.stored = is_kept(exchange, news);
    /* The flight counts the requests for a storable response, when it has seen its size. */
    if (!arrival->storable || at->request->method == METHOD_POST) {
        at->outcome.summary = "pass";
        exchange_count_pass(exchange);
    }
    struct representation whole = {arrival->status, buffer_view(&arrival->head), arrival->length};
    if (news->state == FLIGHT_COMPLETE && exchange->selection.bytes == LENGTH_UNKNOWN &&
        arrival->status != 101)
        whole.length = exchange->selection.bytes = (int64_t)news->size;
    reply_with(exchange, &whole, at->leads ? buffer_view(&arrival->own) : VIEW(""));
}

/* Returns false while it has to wait. */
static bool await_flight(struct exchange *exchange)
{
    if (exchange->at.leads && durability_wait_is_pending(&exchange->at.flight->commit))
        return false;
    struct flight_news news = flight_poll(exchange->at.flight, &exchange->at.reader);
    if (news.seat != SEAT_WAITING && news.seat != SEAT_TAKEN)
        try_again(exchange, news.seat);
    else if (news.state == FLIGHT_FAILED)
        recover(exchange);
    else if (news.seat == SEAT_TAKEN)
        serve_arrival(exchange, &news);
    else
        return false;
    return true;
}

/* Likewise. */
static bool await_disk(struct exchange *exchange)
{
    if (!disk_wait_poll(&exchange->at.disk_wait, exchange->worker->proxy))
        return false;
    seek(exchange, clock_now());
    return true;
}

void dispatch_continue(struct exchange *exchange)
{
    const struct progress *at = &exchange->at;
    bool moved = true;
    while (moved && !at->final && !at->sliced)
        moved = at->disk_wait.read ? await_disk(exchange) : await_flight(exchange);
}
