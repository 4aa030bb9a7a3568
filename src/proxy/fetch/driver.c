#include "proxy/fetch/driver.h"

#include <limits.h>
#include <stdlib.h>

#include "proxy/busy/hit_for_miss.h"
#include "proxy/fetch/cacheability.h"
#include "proxy/fetch/filter.h"
#include "proxy/fetch/insert.h"
#include "proxy/fetch/invalidate.h"
#include "proxy/runtime/durability_wait.h"
#include "proxy/runtime/worker.h"
#include "rfc9111/vary.h"

enum {
    UPLOAD_SIZE_MAX = 64 * 1024,
    INTERIMS_SIZE_MAX = 64 * 1024
};

/* The origin has made the change, so a slow disk may delay the answer but not withhold it. */
static const double invalidation_timeout = 1;

enum driver_state {
    DRIVER_AWAITING_HEAD,
    DRIVER_STREAMING,
    DRIVER_FLUSHING, /* the origin is done, and a filter is not */
    DRIVER_ENDED
};

struct fetch_driver {
    struct fetch_filter last; /* of `filters` */
    struct fetch_filter *filters;
    enum driver_state state;
    struct backend_request bereq;
    struct fetch *fetch; /* NULL once the origin is done */
    uint64_t bytes_fetched;
    bool has_erred; /* and has been counted for it */
    struct letter attend;
    LIST_ENTRY(fetch_driver) link;

    struct busy *busy;
    struct busy_entry entry;
    struct buffer expected_variant;
    struct object *object; /* what is to be stored, or NULL */
    bool drafting;         /* and takes the body */

    struct busy_reader *leader; /* NULL once it has let go */
    struct buffer upload;
    bool upload_ended;
    struct buffer interims;
    struct durability_wait invalidation;

    char decision_text[];
};

struct interim {
    int status;
    size_t length; /* of the block that follows */
};

static struct proxy *proxy_of(const struct fetch_driver *driver)
{
    return driver->bereq.worker->proxy;
}

static void lock_key(const struct fetch_driver *driver)
{
    busy_table_lock(proxy_of(driver)->busy_table, driver->bereq.decision.key.hash);
}

static void unlock_key(const struct fetch_driver *driver)
{
    busy_table_unlock(proxy_of(driver)->busy_table, driver->bereq.decision.key.hash);
}

static void unlist(struct fetch_driver *driver)
{
    if (!driver->entry.listed)
        return;
    lock_key(driver);
    busy_table_remove(&driver->entry);
    unlock_key(driver);
}

static void wake_leader(struct fetch_driver *driver)
{
    if (driver->leader)
        mailbox_post(driver->leader->mailbox, &driver->leader->wake);
}

static void count_fetch(const struct backend_request *bereq, enum counter counter)
{
    const struct generation *generation = bereq->ref->generation;
    uint16_t slot = bereq->stale ? object_meta(bereq->stale).type
                                 : generation_type_slot(generation, bereq->decision.type,
                                                        bereq->decision.origin);
    counters_add(&worker_type(bereq->worker, slot)->counters, counter, 1);
}

static void note_outcome(const struct backend_request *bereq, bool failed, double now)
{
    struct outage *outage = backend_request_outage(bereq);
    if (outage && failed)
        outage_note_failed(outage, bereq->decision.key.hash, bereq->sent, now);
    else if (outage)
        outage_note_answered(outage, bereq->decision.key.hash, now);
}

static void note_error(struct fetch_driver *driver)
{
    if (driver->has_erred)
        return;
    driver->has_erred = true;
    count_fetch(&driver->bereq, COUNT_origin_errors);
    note_outcome(&driver->bereq, true, clock_monotonic());
}

static void free_if_unused(struct fetch_driver *driver)
{
    if (driver->state != DRIVER_ENDED || driver->leader)
        return;
    buffer_free(&driver->expected_variant);
    buffer_free(&driver->upload);
    buffer_free(&driver->interims);
    free((void *)driver->bereq.request);
    free(driver);
}

/* The one way out. */
static void conclude(struct fetch_driver *driver, const struct fetch_failure *failure, bool kept)
{
    struct store *store = proxy_of(driver)->store;
    if (driver->fetch)
        fetch_cancel(driver->fetch);
    driver->fetch = NULL;
    driver->state = DRIVER_ENDED;
    tally(&driver->bereq.worker->bytes_fetched, driver->bytes_fetched);
    unlist(driver);
    busy_end(driver->busy, failure, kept);
    wake_leader(driver);

    fetch_filters_free(driver->filters);
    object_release(store, driver->object);
    object_release(store, driver->bereq.stale);
    object_release(store, driver->bereq.slice.manifest);
    LIST_REMOVE(driver, link);
    generation_ref_release(driver->bereq.ref);
    free_if_unused(driver);
}

/* Each reader is left to count itself. */
static void fail(struct fetch_driver *driver, enum fetch_result result, int origin_status)
{
    note_error(driver);
    conclude(driver, &(struct fetch_failure){result, origin_status}, false);
}

/* Ends a fetch of which nobody wants the rest. */
static void drop(struct fetch_driver *driver)
{
    const struct backend_response *beresp = busy_response(driver->busy);
    if (driver->state != DRIVER_AWAITING_HEAD && beresp->storable && !beresp->declined)
        insert_response(&driver->bereq, &driver->entry, NULL, clock_monotonic());
    conclude(driver, NULL, false);
}

/* A body of unknown length was taken for too large by its last fetch: now its size is known. */
static void recheck_too_large(struct fetch_driver *driver, double now)
{
    const struct backend_request *bereq = &driver->bereq;
    struct hit_for_miss *table = proxy_of(driver)->hit_for_miss;
    uint64_t hash = backend_request_shaped_hash(bereq);
    if (bereq->request->method != METHOD_GET ||
        busy_response(driver->busy)->length != LENGTH_UNKNOWN ||
        hit_for_miss_get(table, hash, now) != HFM_TOO_LARGE)
        return;
    uint64_t limit = bereq->ref->generation->config->cache.max_object_size;
    hit_for_miss_set(table, hash, busy_size(driver->busy) > limit ? HFM_TOO_LARGE : HFM_NONE, now);
}

static void complete(struct fetch_driver *driver)
{
    const struct backend_response *beresp = busy_response(driver->busy);
    struct store *store = proxy_of(driver)->store;
    if (!beresp->storable || beresp->declined) {
        conclude(driver, NULL, false);
        return;
    }
    double now = clock_monotonic();
    if (driver->drafting && beresp->stored) {
        struct object *draft = driver->object;
        driver->object = object_finish(store, draft, now);
        object_release(store, draft);
    }
    bool kept = insert_response(&driver->bereq, &driver->entry,
                                beresp->stored ? driver->object : NULL, now);
    recheck_too_large(driver, now);
    conclude(driver, NULL, kept);
}

static void on_interim(void *context, const struct response *response)
{
    struct fetch_driver *driver = context;
    struct buffer *interims = &driver->interims;
    if (!driver->leader || interims->len > INTERIMS_SIZE_MAX)
        return;
    size_t start = interims->len;
    struct interim interim = {.status = response->status};
    buffer_add(interims, (struct view){(const char *)&interim, sizeof interim});
    block_add_end_to_end(interims, &response->fields);
    if (interims->failed) {
        buffer_clear(interims);
        return;
    }
    interim.length = interims->len - start - sizeof interim;
    memcpy(interims->data + start, &interim, sizeof interim);
    wake_leader(driver);
}

int driver_take_interim(struct fetch_driver *driver, struct buffer *block)
{
    struct interim interim;
    if (driver->interims.len == 0)
        return 0;
    memcpy(&interim, driver->interims.data, sizeof interim);
    buffer_add(block, (struct view){driver->interims.data + sizeof interim, interim.length});
    buffer_drop(&driver->interims, sizeof interim + interim.length);
    return interim.status;
}

static void on_invalidation_durable(void *driver, bool durable)
{
    (void)durable;
    wake_leader(driver);
}

static void await_durability(struct fetch_driver *driver)
{
    driver->invalidation =
        (struct durability_wait){.done = on_invalidation_durable, .context = driver};
    durability_wait_start(&driver->invalidation, proxy_of(driver)->disk,
                          driver->bereq.worker->loop.base, invalidation_timeout);
    if (!driver->leader)
        durability_wait_cancel(&driver->invalidation);
}

bool driver_holds_reply(const struct fetch_driver *driver)
{
    return durability_wait_is_pending(&driver->invalidation);
}

/* Under the key's lock. Returns whether it has been purged. */
static bool announce_to_table(struct fetch_driver *driver)
{
    struct backend_response *beresp = busy_response(driver->busy);
    struct object_meta meta = backend_meta(&driver->bereq, beresp);
    bool joinable = beresp->manifest ? driver->entry.joinable : beresp->shareable;
    bool purged = !busy_table_announce(&driver->entry, &meta, joinable);
    if (purged && beresp->stored) {
        beresp->stored = false;
        beresp->detail = "purged";
    }
    if (!beresp->stored)
        busy_table_remove(&driver->entry);
    return purged;
}

static void announce(struct fetch_driver *driver, struct moment now)
{
    const struct backend_request *bereq = &driver->bereq;
    const struct backend_response *beresp = busy_response(driver->busy);
    struct busy_head head = {
        .object = !driver->object && beresp->confirmed ? bereq->stale : driver->object,
        .departed = driver->leader || bereq->background ? NULL : bereq->request};
    bool listed = driver->entry.listed;
    driver->state = DRIVER_STREAMING;
    if (listed) {
        lock_key(driver);
        head.purged = announce_to_table(driver) && beresp->shareable;
    }
    if (!beresp->manifest)
        busy_announce(driver->busy, head, now);
    if (listed)
        unlock_key(driver);
    /* At once, so that a second request during the download finds its ghost. */
    if (beresp->declined)
        insert_response(bereq, &driver->entry, NULL, now.monotonic);
}

static void on_head(void *context, const struct response *original)
{
    struct fetch_driver *driver = context;
    if (invalidate_changed(&driver->bereq, original, &driver->entry) && proxy_of(driver)->disk)
        await_durability(driver);

    struct response response = *original;
    struct assessment assessment = {&driver->bereq, busy_response(driver->busy), .now = clock_now(),
                                    .awaited = busy_has_followers(driver->busy)};
    if (original->status >= 500)
        note_error(driver);
    else /* an origin that sheds load hides misses just as well */
        note_outcome(&driver->bereq, original->status == 429, assessment.now.monotonic);
    enum head_outcome outcome = fetch_filters_open(&driver->filters, &driver->bereq, &response)
                                    ? cacheability_judge(&assessment, &response)
                                    : HEAD_NO_MEMORY;
    driver->object = assessment.object;
    driver->drafting = assessment.is_draft;
    switch (outcome) {
    case HEAD_ACCEPTED:
        announce(driver, assessment.now);
        break;
    case HEAD_MANIFEST:
        announce(driver, assessment.now);
        complete(driver);
        break;
    case HEAD_WRONG_SLICE:
        fail(driver, FETCH_MALFORMED, response.status);
        break;
    case HEAD_COVERED:
        fail(driver, FETCH_COMPLETE, response.status);
        break;
    case HEAD_ASK_AGAIN:
        drop(driver);
        break;
    case HEAD_NO_MEMORY:
        fail(driver, FETCH_OVERLOADED, 0);
        break;
    }
}

/* The body will not be stored after all, having found no room at `size` bytes. */
static void give_up_draft(struct fetch_driver *driver, uint64_t size, double now)
{
    const struct backend_request *bereq = &driver->bereq;
    struct proxy *proxy = proxy_of(driver);
    unlist(driver);
    object_release(proxy->store, driver->object);
    driver->object = NULL;
    driver->drafting = false;
    if (bereq->stale)
        backend_discard(bereq, bereq->stale, now);
    if (size > bereq->ref->generation->config->cache.max_object_size)
        hit_for_miss_set(proxy->hit_for_miss, backend_request_shaped_hash(bereq), HFM_TOO_LARGE,
                         now);
    mailbox_post(bereq->worker->loop.mailbox, &driver->attend);
}

static enum flow write_to_busy(struct fetch_filter *last, struct view bytes)
{
    struct fetch_driver *driver = (struct fetch_driver *)last;
    if (driver->drafting) {
        double now = clock_monotonic();
        if (object_append(proxy_of(driver)->store, driver->object, bytes, now)) {
            busy_grew(driver->busy, bytes.len);
            return FLOW_TAKEN;
        }
        give_up_draft(driver, busy_size(driver->busy) + bytes.len, now);
    }
    return busy_pass(driver->busy, bytes);
}

static enum flow end_of_chain(struct fetch_filter *last)
{
    (void)last;
    return FLOW_TAKEN;
}

static void fail_unless_flowing(struct fetch_driver *driver, enum flow flow)
{
    if (flow == FLOW_NO_MEMORY)
        fail(driver, FETCH_OVERLOADED, 0);
    else if (flow == FLOW_MALFORMED)
        fail(driver, FETCH_MALFORMED, 0);
    else if (flow == FLOW_TRUNCATED)
        fail(driver, FETCH_CLOSED, 0);
}

static bool on_body(void *context, struct view bytes)
{
    struct fetch_driver *driver = context;
    enum flow flow = driver->filters->write(driver->filters, bytes);
    driver->bytes_fetched += flow == FLOW_PAUSED ? 0 : bytes.len;
    fail_unless_flowing(driver, flow);
    return flow != FLOW_PAUSED;
}

static void flush(struct fetch_driver *driver)
{
    driver->state = DRIVER_FLUSHING;
    enum flow flow = driver->filters->end(driver->filters);
    if (flow == FLOW_TAKEN)
        complete(driver);
    else
        fail_unless_flowing(driver, flow);
}

static void on_end(void *context, enum fetch_result result)
{
    struct fetch_driver *driver = context;
    driver->fetch = NULL;
    if (result == FETCH_COMPLETE)
        flush(driver);
    else
        fail(driver, result, 0);
}

static ssize_t read_body(void *context, char *to, size_t room)
{
    struct fetch_driver *driver = context;
    struct view bytes = view_head(buffer_view(&driver->upload), room);
    if (bytes.len == 0)
        return driver->upload_ended ? 0 : FETCH_WAIT;
    memcpy(to, bytes.data, bytes.len);
    buffer_drop(&driver->upload, bytes.len);
    wake_leader(driver);
    return (ssize_t)bytes.len;
}

bool driver_wants_upload(const struct fetch_driver *driver)
{
    return driver->fetch && !driver->upload_ended;
}

size_t driver_upload(struct fetch_driver *driver, struct view bytes)
{
    if (!driver_wants_upload(driver))
        return bytes.len;
    struct view taken = view_head(bytes, UPLOAD_SIZE_MAX - driver->upload.len);
    buffer_add(&driver->upload, taken);
    if (driver->upload.failed)
        fail(driver, FETCH_OVERLOADED, 0);
    else if (taken.len > 0)
        fetch_resume(driver->fetch);
    return taken.len;
}

void driver_upload_end(struct fetch_driver *driver)
{
    if (!driver_wants_upload(driver))
        return;
    driver->upload_ended = true;
    fetch_resume(driver->fetch);
}

/* With no client left, a fetch goes on only for what it may store or invalidate. */
static bool is_of_use_unread(const struct fetch_driver *driver)
{
    const struct backend_request *bereq = &driver->bereq;
    if (driver->state == DRIVER_AWAITING_HEAD)
        return driver->upload_ended &&
               (!bereq->verbatim || !method_is_safe(bereq->request->method_name));
    /* One that has no lifetime and no length may be a stream without end. Whatever a client could
     * still be served from counts as of use, so none joins a fetch that is being dropped. */
    const struct backend_response *beresp = busy_response(driver->busy);
    return beresp->confirmed ||
           (driver->drafting && (beresp->shareable || beresp->length != LENGTH_UNKNOWN));
}

static void on_attend(void *context)
{
    struct fetch_driver *driver = context;
    if (!busy_has_readers(driver->busy) && !is_of_use_unread(driver))
        drop(driver);
    else if (driver->state == DRIVER_FLUSHING)
        flush(driver);
    else
        fetch_resume(driver->fetch);
}

static struct busy *new_busy(struct fetch_driver *driver)
{
    const struct backend_request *bereq = &driver->bereq;
    return busy_new(&(struct busy_options){.proxy = bereq->worker->proxy,
                                           .memory = bereq->ref->generation->config->cache.memory,
                                           .is_slice = bereq->slice.manifest != NULL,
                                           .verbatim = bereq->verbatim,
                                           .mailbox = bereq->worker->loop.mailbox,
                                           .attend = &driver->attend});
}

struct fetch_driver *driver_new(const struct backend_request *bereq, struct busy_reader *leader,
                                struct moment now)
{
    size_t size = decision_size(&bereq->decision);
    struct fetch_driver *driver = malloc(sizeof *driver + size);
    if (!driver)
        return NULL;
    *driver = (struct fetch_driver){.last = {write_to_busy, end_of_chain, .next = NULL},
                                    .filters = &driver->last,
                                    .bereq = *bereq,
                                    .attend = {.deliver = on_attend, .context = driver},
                                    .leader = leader,
                                    .upload_ended = bereq->request->body_length == 0 &&
                                                    !bereq->request->websocket};
    struct request *request = request_copy(bereq->request);
    driver->busy = request ? new_busy(driver) : NULL;
    if (!driver->busy) {
        free(request);
        free(driver);
        return NULL;
    }
    struct buffer text = buffer_on(driver->decision_text, size);
    decision_keep(&driver->bereq.decision, &text);
    driver->bereq.request = request;
    generation_ref_hold(bereq->ref);
    if (bereq->stale)
        object_hold(bereq->stale);
    if (bereq->slice.manifest)
        object_hold(bereq->slice.manifest);
    driver->entry.busy = driver->busy;
    LIST_INSERT_HEAD(&bereq->worker->drivers, driver, link);
    if (leader)
        busy_join(driver->busy, leader, UINT_MAX, now);
    return driver;
}

void driver_list(struct fetch_driver *driver, bool joinable, struct view like)
{
    const struct backend_request *bereq = &driver->bereq;
    struct busy_entry *entry = &driver->entry;
    if (!bereq->stale)
        vary_add_sibling(&driver->expected_variant, like, bereq->request, &bereq->decision.keys);
    entry->generation = bereq->ref->generation;
    entry->meta = backend_meta(bereq, busy_response(driver->busy));
    entry->meta.variant =
        bereq->stale ? object_meta(bereq->stale).variant : buffer_view(&driver->expected_variant);
    busy_table_add(proxy_of(driver)->busy_table, entry,
                   joinable && !driver->expected_variant.failed);
}

void driver_start(struct fetch_driver *driver, const struct client *client)
{
    static const struct fetch_handler handler = {on_interim, on_head, on_body, on_end, read_body};
    driver->fetch = backend_request_send(&driver->bereq, client, &handler, driver);
    if (driver->bereq.background)
        count_fetch(&driver->bereq, COUNT_background_fetches);
    if (!driver->fetch)
        fail(driver, FETCH_OVERLOADED, 0);
}

struct busy *driver_busy(const struct fetch_driver *driver)
{
    return driver->busy;
}

void driver_release(struct fetch_driver *driver)
{
    driver->leader = NULL;
    durability_wait_cancel(&driver->invalidation);
    free_if_unused(driver);
}

void driver_abandon_all(struct proxy_worker *worker)
{
    for (struct fetch_driver *driver = LIST_FIRST(&worker->drivers), *next; driver; driver = next) {
        next = LIST_NEXT(driver, link);
        fail(driver, FETCH_CLOSED, 0);
    }
}
