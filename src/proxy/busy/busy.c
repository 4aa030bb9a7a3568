#include "proxy/busy/busy.h"

#include <stdlib.h>

#include "base/check.h"
#include "proxy/runtime/state.h"
#include "rfc9111/vary.h"

enum {
    WINDOW_SIZE = 128 * 1024
};

struct flight *flight_new(struct proxy_worker *worker, const struct request *request,
                          const struct route *route)
{
    struct flight *flight = malloc(sizeof *flight + route->key.len);
    if (!flight)
        return NULL;
    *flight = (struct flight){.proxy = worker->proxy,
                              .worker = worker,
                              .request = request_copy(request),
                              .route = *route,
                              .mailbox = worker->loop.mailbox,
                              .references = 1,
                              .lock = PTHREAD_MUTEX_INITIALIZER};
    if (!flight->request) {
        free(flight);
        return NULL;
    }
    route_move(&flight->route, flight->key);
    return flight;
}

/* Windows for bodies of one piece come and go too fast to be worth a shared counter. */
static void charge_window(struct flight *flight, int sign)
{
    if (flight->window.capacity < FETCH_PIECE_MAX)
        return;
    int64_t bytes = sign * (int64_t)flight->window.capacity;
    atomic_fetch_add_explicit(&flight->proxy->window_bytes, bytes, memory_order_relaxed);
    store_charge(flight->proxy->store, bytes);
}

void flight_release(struct flight *flight)
{
    if (atomic_fetch_sub(&flight->references, 1) > 1)
        return;
    object_release(flight->proxy->store, flight->object);
    charge_window(flight, -1);
    free(flight->window.data);
    buffer_free(&flight->arrival.head);
    buffer_free(&flight->arrival.own);
    buffer_free(&flight->arrival.variant);
    buffer_free(&flight->listing.variant);
    buffer_free(&flight->upload);
    buffer_free(&flight->interims);
    free(flight->request);
    free(flight);
}

struct object_meta flight_meta(const struct flight *flight)
{
    const struct arrival *arrival = &flight->arrival;
    return (struct object_meta){.key = flight->route.key,
                                .variant = buffer_view(&arrival->variant),
                                .head = buffer_view(&arrival->head),
                                .hash = flight->route.hash,
                                .config_digest = arrival->config_digest,
                                .status = (uint16_t)arrival->status,
                                .origin = flight->origin,
                                .type = arrival->type};
}

static bool has_ended(const struct flight *flight)
{
    return flight->state == FLIGHT_COMPLETE || flight->state == FLIGHT_FAILED;
}

static bool is_listed(const struct reader *reader)
{
    return reader->seat == SEAT_WAITING || reader->seat == SEAT_TAKEN;
}

static void wake(struct reader *reader)
{
    if (reader->asleep)
        mailbox_post(reader->mailbox, &reader->wake);
    reader->asleep = false;
}

static void wake_all(struct flight *flight)
{
    struct reader *reader;
    LIST_FOREACH (reader, &flight->readers, link)
        wake(reader);
}

static void add_interest(struct interest *interest, int64_t bytes)
{
    interest->requests++;
    if (bytes == LENGTH_UNKNOWN)
        interest->wholes++;
    else
        interest->bytes += (uint64_t)bytes;
}

static void make_selection(const struct flight *flight, const struct request *request,
                           struct selection *selection, bool fitted, struct moment now)
{
    const struct arrival *arrival = &flight->arrival;
    struct representation whole = {arrival->status, buffer_view(&arrival->head), arrival->length};
    if (fitted)
        selection_as_fetched(selection, request, &whole);
    else
        selection_apply(selection, request, &whole, now.wall);
}

/* One that waited for the head may have it however short its life; a later one needs it fresh. */
static enum seat judge_follower(const struct flight *flight, const struct reader *reader,
                                struct moment now)
{
    const struct arrival *arrival = &flight->arrival;
    if (!arrival->shareable)
        return SEAT_ALONE;
    if (flight->slice.manifest)
        return SEAT_TAKEN;
    if (arrival->variant.len > 0 &&
        !vary_selects(buffer_view(&arrival->variant), reader->request, &flight->route.type->key))
        return SEAT_RETRY;
    enum usability usability =
        validity_check(&arrival->freshness, arrival->settings, reader->directives, now).usability;
    bool waited = flight->state == FLIGHT_ASKING;
    if (usability == UNUSABLE_REQUEST || (usability == UNUSABLE_STALE && !waited))
        return SEAT_ALONE;
    return SEAT_TAKEN;
}

static enum seat find_seat(struct flight *flight, struct reader *reader, struct moment now)
{
    bool leads = reader == flight->leader;
    enum seat seat = leads ? SEAT_TAKEN : judge_follower(flight, reader, now);
    if (seat != SEAT_TAKEN)
        return seat;
    make_selection(flight, reader->request, reader->selection, leads && !flight->for_cache, now);
    reader->position = selection_start(reader->selection);
    if (reader->position > flight->size + RANGE_FAR)
        return SEAT_VERBATIM;
    add_interest(leads ? &flight->leading : &flight->following, reader->selection->bytes);
    return SEAT_TAKEN;
}

bool flight_join(struct flight *flight, struct reader *reader, bool leads, struct moment now)
{
    pthread_mutex_lock(&flight->lock);
    CHECK(!has_ended(flight));
    enum seat seat = flight->state == FLIGHT_ASKING ? SEAT_WAITING : find_seat(flight, reader, now);
    bool joined = seat != SEAT_RETRY && seat != SEAT_ALONE;
    if (joined) {
        atomic_fetch_add(&flight->references, 1);
        flight->waiters += seat == SEAT_WAITING;
        reader->seat = seat;
        reader->asleep = true;
        if (is_listed(reader))
            LIST_INSERT_HEAD(&flight->readers, reader, link);
        if (leads)
            flight->leader = reader;
    }
    pthread_mutex_unlock(&flight->lock);
    return joined;
}

bool flight_is_crowded(struct flight *flight, unsigned most)
{
    pthread_mutex_lock(&flight->lock);
    bool crowded = flight->state == FLIGHT_ASKING && flight->waiters >= most;
    pthread_mutex_unlock(&flight->lock);
    return crowded;
}

static void call_worker(struct flight *flight)
{
    flight->paused = false;
    if (!has_ended(flight))
        mailbox_post(flight->mailbox, &flight->attend);
}

void flight_leave(struct flight *flight, struct reader *reader)
{
    pthread_mutex_lock(&flight->lock);
    if (is_listed(reader))
        LIST_REMOVE(reader, link);
    flight->waiters -= reader->seat == SEAT_WAITING;
    if (flight->leader == reader) {
        flight->leader = NULL;
        durability_wait_cancel(&flight->commit);
    }
    if (flight->paused || LIST_EMPTY(&flight->readers))
        call_worker(flight);
    pthread_mutex_unlock(&flight->lock);
    flight_release(flight);
}

struct flight_news flight_poll(struct flight *flight, struct reader *reader)
{
    pthread_mutex_lock(&flight->lock);
    struct flight_news news = {reader->seat, flight->state, flight->size};
    reader->asleep = true;
    pthread_mutex_unlock(&flight->lock);
    return news;
}

struct flight_news flight_read(struct flight *flight, struct reader *reader, uint64_t offset,
                               uint64_t length, struct iovec *pieces, size_t *count)
{
    pthread_mutex_lock(&flight->lock);
    struct flight_news news = {reader->seat, flight->state, flight->size};
    reader->asleep = true;
    if (flight->object && offset < object_size(flight->object) && offset < flight->size) {
        uint64_t announced = flight->size - offset;
        *count = object_read(flight->object, offset, length < announced ? length : announced,
                             pieces, *count);
    } else {
        *count = window_read(&flight->window, offset, length, pieces, *count);
    }
    pthread_mutex_unlock(&flight->lock);
    return news;
}

void flight_advance(struct flight *flight, struct reader *reader, uint64_t position)
{
    pthread_mutex_lock(&flight->lock);
    reader->position = position;
    if (flight->paused)
        call_worker(flight);
    pthread_mutex_unlock(&flight->lock);
}

static void give_seat(struct reader *reader, enum seat seat)
{
    reader->seat = seat;
    if (!is_listed(reader))
        LIST_REMOVE(reader, link);
    wake(reader);
}

void flight_announce(struct flight *flight, bool purged, struct moment now)
{
    pthread_mutex_lock(&flight->lock);
    if (flight->arrival.confirmed)
        flight->size = object_size(flight->object);
    if (!flight->leader && !flight->background) {
        /* A client that hung up has asked all the same. */
        struct selection selection;
        make_selection(flight, flight->request, &selection, !flight->for_cache, now);
        add_interest(&flight->leading, selection.bytes);
    }
    for (struct reader *reader = LIST_FIRST(&flight->readers), *next; reader; reader = next) {
        next = LIST_NEXT(reader, link);
        bool too_late = purged && reader != flight->leader;
        give_seat(reader, too_late ? SEAT_RETRY : find_seat(flight, reader, now));
    }
    flight->state = FLIGHT_ARRIVING;
    if (LIST_EMPTY(&flight->readers))
        call_worker(flight);
    pthread_mutex_unlock(&flight->lock);
}

void flight_grew(struct flight *flight, size_t bytes)
{
    pthread_mutex_lock(&flight->lock);
    flight->size += bytes;
    wake_all(flight);
    pthread_mutex_unlock(&flight->lock);
}

/* Many slow readers get the smallest window each, so that they cannot empty the cache. */
static size_t choose_window_size(const struct flight *flight)
{
    int64_t length = flight->arrival.length;
    uint64_t rest = length == LENGTH_UNKNOWN ? UINT64_MAX : (uint64_t)length - flight->size;
    if (rest <= FETCH_PIECE_MAX)
        return (size_t)rest;
    int64_t taken = atomic_load_explicit(&flight->proxy->window_bytes, memory_order_relaxed);
    if ((uint64_t)taken > flight->ref->generation->config->cache.memory / 16)
        return FETCH_PIECE_MAX;
    return rest < WINDOW_SIZE ? (size_t)rest : WINDOW_SIZE;
}

static bool open_window(struct flight *flight)
{
    size_t capacity = choose_window_size(flight);
    char *data = malloc(capacity);
    if (!data)
        return false;
    flight->window = (struct window){data, capacity, flight->size, flight->size};
    charge_window(flight, 1);
    return true;
}

static void drop_what_all_have_read(struct flight *flight)
{
    uint64_t slowest = UINT64_MAX;
    struct reader *reader;
    LIST_FOREACH (reader, &flight->readers, link)
        if (reader->position < slowest)
            slowest = reader->position;
    window_advance(&flight->window, slowest);
    if (flight->object && slowest >= object_size(flight->object)) {
        object_release(flight->proxy->store, flight->object);
        flight->object = NULL;
    }
}

enum flow flight_pass(struct flight *flight, struct view bytes)
{
    enum flow flow = FLOW_NO_MEMORY;
    pthread_mutex_lock(&flight->lock);
    if (flight->window.data || open_window(flight)) {
        drop_what_all_have_read(flight);
        flight->paused = !window_add(&flight->window, bytes);
        flight->size = flight->window.end;
        flow = flight->paused ? FLOW_PAUSED : FLOW_TAKEN;
        wake_all(flight);
    }
    pthread_mutex_unlock(&flight->lock);
    return flow;
}

bool flight_has_readers(struct flight *flight)
{
    pthread_mutex_lock(&flight->lock);
    bool any = !LIST_EMPTY(&flight->readers);
    pthread_mutex_unlock(&flight->lock);
    return any;
}

void flight_wake_leader(struct flight *flight)
{
    /* The leader is on this thread, so it cannot leave meanwhile. */
    if (flight->leader)
        mailbox_post(flight->mailbox, &flight->leader->wake);
}

void flight_end(struct flight *flight, const struct failure *failure)
{
    pthread_mutex_lock(&flight->lock);
    if (failure)
        flight->failure = *failure;
    for (struct reader *reader = LIST_FIRST(&flight->readers), *next; reader; reader = next) {
        next = LIST_NEXT(reader, link);
        give_seat(reader, reader->seat == SEAT_WAITING && !failure ? SEAT_RETRY : reader->seat);
    }
    flight->state = failure ? FLIGHT_FAILED : FLIGHT_COMPLETE;
    pthread_mutex_unlock(&flight->lock);
    mailbox_withdraw(flight->mailbox, &flight->attend);
}
