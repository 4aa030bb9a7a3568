#include "proxy/fetch/driver.h"

#include "proxy/fetch/backend_request.h"
#include "proxy/fetch/cacheability.h"
#include "proxy/fetch/insert.h"
#include "proxy/purge/parents.h"
#include "proxy/runtime/worker.h"
#include "proxy/slice/manifest.h"
#include "rfc9111/conditional.h"

enum {
    UPLOAD_SIZE_MAX = 64 * 1024,
    INTERIMS_SIZE_MAX = 64 * 1024
};

struct interim {
    int status;
    size_t length; /* of the block that follows */
};

static void count_for_request(struct flight *flight, enum counter counter)
{
    const struct generation *generation = flight->ref->generation;
    uint8_t slot = generation->type_slots[flight->route.type - generation->config->types];
    if (flight->stale)
        slot = object_meta(flight->stale).type;
    counters_add(&worker_type(flight->worker, generation, slot)->counters, counter, 1);
}

/* The one way out. */
static void conclude(struct flight *flight, enum ending ending, const struct failure *failure)
{
    if (flight->fetch)
        fetch_cancel(flight->fetch);
    flight->fetch = NULL;
    if (failure)
        count_for_request(flight, COUNT_origin_errors);
    settle(flight, ending);
    flight_end(flight, failure);
    flight_wake_leader(flight);

    object_release(flight->proxy->store, flight->stale);
    object_release(flight->proxy->store, flight->slice.manifest);
    LIST_REMOVE(flight, worker_link);
    generation_ref_release(flight->ref);
    flight_release(flight);
}

static void fail(struct flight *flight, enum fetch_result result)
{
    conclude(flight, ENDING_FAILED, &(struct failure){.result = result});
}

static void on_interim(void *context, const struct response *response)
{
    struct flight *flight = context;
    struct buffer *interims = &flight->interims;
    if (!flight->leader || interims->len > INTERIMS_SIZE_MAX)
        return;
    size_t start = interims->len;
    struct interim interim = {.status = response->status};
    buffer_add(interims, (struct view){(const char *)&interim, sizeof interim});
    admit_add_end_to_end(interims, &response->fields);
    if (interims->failed) {
        buffer_clear(interims);
        return;
    }
    interim.length = interims->len - start - sizeof interim;
    memcpy(interims->data + start, &interim, sizeof interim);
    flight_wake_leader(flight);
}

int fill_take_interim(struct flight *flight, struct buffer *block)
{
    struct interim interim;
    if (flight->interims.len == 0)
        return 0;
    memcpy(&interim, flight->interims.data, sizeof interim);
    buffer_add(block, (struct view){flight->interims.data + sizeof interim, interim.length});
    buffer_drop(&flight->interims, sizeof interim + interim.length);
    return interim.status;
}

static void on_head(void *context, const struct response *response)
{
    struct flight *flight = context;
    switch (admit(flight, response, clock_now())) {
    case ADMIT_ANNOUNCED:
        break;
    case ADMIT_MANIFEST:
        conclude(flight, ENDING_WHOLE, NULL);
        break;
    case ADMIT_WRONG_SLICE:
        conclude(flight, ENDING_FAILED, &(struct failure){FETCH_MALFORMED, response->status});
        break;
    case ADMIT_COVERED:
        conclude(flight, ENDING_FAILED, &(struct failure){FETCH_COMPLETE, response->status});
        break;
    case ADMIT_ASK_AGAIN:
        conclude(flight, ENDING_DROPPED, NULL);
        break;
    case ADMIT_NO_MEMORY:
        fail(flight, FETCH_OVERLOADED);
        break;
    }
}

static bool on_body(void *context, struct view bytes)
{
    struct flight *flight = context;
    /* A slice may come chunked, and then nothing else holds it to its length. */
    if (flight->slice.manifest && bytes.len > flight->slice.span.length - flight->size) {
        fail(flight, FETCH_MALFORMED);
        return true;
    }
    if (flight->drafting) {
        if (object_append(flight->proxy->store, flight->object, bytes, clock_monotonic())) {
            flight_grew(flight, bytes.len);
            return true;
        }
        admit_outgrown(flight, flight->size + bytes.len);
        mailbox_post(flight->mailbox, &flight->attend);
    }
    enum flow flow = flight_pass(flight, bytes);
    if (flow == FLOW_NO_MEMORY)
        fail(flight, FETCH_OVERLOADED);
    return flow != FLOW_PAUSED;
}

static void on_end(void *context, enum fetch_result result)
{
    struct flight *flight = context;
    flight->fetch = NULL;
    if (result == FETCH_COMPLETE && flight->size < flight->slice.span.length)
        result = FETCH_CLOSED;
    if (result == FETCH_COMPLETE)
        conclude(flight, ENDING_WHOLE, NULL);
    else
        fail(flight, result);
}

static ssize_t read_body(void *context, char *to, size_t room)
{
    struct flight *flight = context;
    struct view bytes = view_head(buffer_view(&flight->upload), room);
    if (bytes.len == 0)
        return flight->upload_ended ? 0 : FETCH_WAIT;
    memcpy(to, bytes.data, bytes.len);
    buffer_drop(&flight->upload, bytes.len);
    flight_wake_leader(flight);
    return (ssize_t)bytes.len;
}

static const struct fetch_handler handler = {on_interim, on_head, on_body, on_end, read_body};

/* With no client left, a fetch goes on only for what it may store or invalidate. */
static bool is_of_use_unread(const struct flight *flight)
{
    const struct request *request = flight->request;
    if (flight->state == FLIGHT_ASKING)
        return flight->upload_ended && (flight->for_cache || !method_is_safe(request->method_name));
    /* One that has no lifetime and no length may be a stream without end. Whatever a client could
     * still be served from counts as of use, so none joins a flight that is being dropped. */
    const struct arrival *arrival = &flight->arrival;
    return arrival->confirmed ||
           (flight->drafting && (arrival->shareable || arrival->length != LENGTH_UNKNOWN));
}

static void on_attend(void *context)
{
    struct flight *flight = context;
    if (flight_has_readers(flight) || is_of_use_unread(flight))
        fetch_resume(flight->fetch);
    else
        conclude(flight, ENDING_DROPPED, NULL);
}

struct flight *fill_new(struct proxy_worker *worker, struct generation_ref *ref,
                        const struct request *request, const struct route *route,
                        const struct lookup_result *result)
{
    struct flight *flight = flight_new(worker, request, route);
    if (!flight)
        return NULL;
    flight->ref = generation_ref_hold(ref);
    flight->origin = ref->generation->origin_slots[route->origin];
    flight->attend = (struct letter){.deliver = on_attend, .context = flight};
    flight->upload_ended = request->body_length == 0 && !request->websocket;
    if (result && result->object) {
        flight->stale = result->object;
        flight->stale_freshness = result->freshness;
        object_hold(flight->stale);
    }
    LIST_INSERT_HEAD(&worker->flights, flight, worker_link);
    return flight;
}

static bool add_validators(struct buffer *block, const struct flight *flight)
{
    struct field items[FIELDS_MAX];
    struct fields stored = FIELDS_ON(items);
    struct object_meta meta = object_meta(flight->stale);
    bool personal = flight->stale_freshness.flags & FRESHNESS_PERSONAL;
    return status_is_success(meta.status) && block_parse(meta.head, &stored) &&
           conditional_add_validators(block, &stored, personal);
}

void fill_launch(struct flight *flight, const struct client *client)
{
    const struct generation *generation = flight->ref->generation;
    const struct request *request = flight->request;
    char storage[4096];
    struct buffer block = buffer_on(storage, sizeof storage);
    forward_add_fields(&block,
                       &(struct forward){generation->config, flight->proxy->instance, request,
                                         &flight->route, client, flight->for_cache});
    flight->validating = flight->stale && add_validators(&block, flight);
    if (flight->slice.manifest) {
        struct manifest manifest = manifest_read(flight->slice.manifest);
        manifest_add_slice_request(&block, &manifest, flight->slice.span);
    }

    bool keyed = flight->listing.listed && request->method != METHOD_POST;
    struct fetch_request fetch = {.method = request->method_name,
                                  .host = flight->route.url.host,
                                  .target = keyed ? flight->route.url.target : request->target,
                                  .fields = buffer_view(&block),
                                  .body_length = request->body_length,
                                  .websocket = request->websocket};
    char barrier_storage[128]; /* enough, so it never allocates */
    struct buffer barrier = buffer_on(barrier_storage, sizeof barrier_storage);
    if (generation->config->origins[flight->route.origin].parents.count > 0) {
        fetch.affinity = parents_affinity(&flight->route);
        parents_add_barrier(&barrier, flight->proxy, fetch.affinity, client->cutoff.time);
        fetch.parent_fields = buffer_view(&barrier);
    }
    flight->sent = clock_monotonic();
    if (!block.failed)
        flight->fetch =
            fetch_start(flight->worker->fetcher, generation->origins[flight->route.origin], &fetch,
                        &handler, flight);
    buffer_free(&block);
    if (flight->background)
        count_for_request(flight, COUNT_background_fetches);
    if (!flight->fetch)
        fail(flight, FETCH_OVERLOADED);
}

bool fill_wants_upload(const struct flight *flight)
{
    return flight->fetch && !flight->upload_ended;
}

size_t fill_upload(struct flight *flight, struct view bytes)
{
    if (!fill_wants_upload(flight))
        return bytes.len;
    struct view taken = view_head(bytes, UPLOAD_SIZE_MAX - flight->upload.len);
    buffer_add(&flight->upload, taken);
    if (flight->upload.failed)
        fail(flight, FETCH_OVERLOADED);
    else if (taken.len > 0)
        fetch_resume(flight->fetch);
    return taken.len;
}

void fill_upload_end(struct flight *flight)
{
    if (!fill_wants_upload(flight))
        return;
    flight->upload_ended = true;
    fetch_resume(flight->fetch);
}

void fill_abandon_all(struct proxy_worker *worker)
{
    for (struct flight *flight = LIST_FIRST(&worker->flights), *next; flight; flight = next) {
        next = LIST_NEXT(flight, worker_link);
        fail(flight, FETCH_CLOSED);
    }
}
