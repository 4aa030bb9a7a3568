#include "proxy/busy/busy.h"

#include <pthread.h>
#include <stdlib.h>

#include "base/check.h"
#include "proxy/busy/window.h"
#include "proxy/runtime/state.h"
#include "rfc9111/vary.h"

enum {
    WINDOW_SIZE = 128 * 1024
};

struct demand_sum {
    struct demand known;
    uint64_t wholes; /* bodies whose length was unknown, and is not in `known` */
};

struct busy {
    struct busy_options options;
    _Atomic unsigned references;
    struct backend_response response;

    /* Under `lock`. Only the driver changes the body, and so may read it without. */
    pthread_mutex_t lock;
    enum busy_state state;
    struct fetch_failure failure;
    bool kept;
    LIST_HEAD(, busy_reader) readers;
    unsigned waiters; /* readers that joined before the head, and have not left without it */
    struct demand_sum leading;
    struct demand_sum following;
    uint64_t size;
    struct object *object; /* has the body up to where the window starts */
    struct window window;
    bool paused;
};

struct busy *busy_new(const struct busy_options *options)
{
    struct busy *busy = malloc(sizeof *busy);
    if (busy)
        *busy =
            (struct busy){.options = *options, .references = 1, .lock = PTHREAD_MUTEX_INITIALIZER};
    return busy;
}

/* Windows for bodies of one piece come and go too fast to be worth a shared counter. */
static void charge_window(struct busy *busy, int sign)
{
    struct proxy *proxy = busy->options.proxy;
    if (busy->window.capacity < FETCH_PIECE_MAX)
        return;
    int64_t bytes = sign * (int64_t)busy->window.capacity;
    atomic_fetch_add_explicit(&proxy->window_bytes, bytes, memory_order_relaxed);
    store_charge(proxy->store, bytes);
}

static void release(struct busy *busy)
{
    if (atomic_fetch_sub(&busy->references, 1) > 1)
        return;
    object_release(busy->options.proxy->store, busy->object);
    charge_window(busy, -1);
    free(busy->window.data);
    buffer_free(&busy->response.head);
    buffer_free(&busy->response.own);
    buffer_free(&busy->response.variant);
    free(busy);
}

struct backend_response *busy_response(struct busy *busy)
{
    return &busy->response;
}

static bool has_ended(const struct busy *busy)
{
    return busy->state == BUSY_COMPLETE || busy->state == BUSY_FAILED;
}

static bool is_listed(const struct busy_reader *reader)
{
    return reader->state == READER_WAITING || reader->state == READER_SERVED;
}

static void wake(struct busy_reader *reader)
{
    if (reader->asleep)
        mailbox_post(reader->mailbox, &reader->wake);
    reader->asleep = false;
}

static void wake_all(struct busy *busy)
{
    struct busy_reader *reader;
    LIST_FOREACH (reader, &busy->readers, link)
        wake(reader);
}

static void add_demand(struct demand_sum *sum, int64_t bytes)
{
    sum->known.requests++;
    if (bytes == LENGTH_UNKNOWN)
        sum->wholes++;
    else
        sum->known.bytes += (uint64_t)bytes;
}

static void select_for(const struct busy *busy, const struct request *request, bool leads,
                       struct selection *selection, struct moment now)
{
    struct representation whole = backend_representation(&busy->response);
    if (leads && busy->options.verbatim)
        selection_as_fetched(selection, request, &whole);
    else
        selection_apply(selection, request, &whole, now.wall);
}

/* One that waited for the head may have it however short its life; a later one needs it fresh. */
static enum reader_state judge_follower(const struct busy *busy, const struct busy_reader *reader,
                                        struct moment now)
{
    const struct backend_response *response = &busy->response;
    if (!response->shareable)
        return READER_ALONE;
    if (busy->options.is_slice)
        return READER_SERVED;
    if (!vary_selects(buffer_view(&response->variant), reader->request, reader->keys))
        return READER_RETRY;
    enum usability usability =
        validity_check(&response->freshness, response->settings, reader->directives, now).usability;
    bool waited = busy->state == BUSY_AWAITING_HEAD;
    if (usability == UNUSABLE_REQUEST || (usability == UNUSABLE_STALE && !waited))
        return READER_ALONE;
    return READER_SERVED;
}

static enum reader_state try_to_serve(struct busy *busy, struct busy_reader *reader,
                                      struct moment now)
{
    enum reader_state state = reader->leads ? READER_SERVED : judge_follower(busy, reader, now);
    if (state != READER_SERVED)
        return state;
    select_for(busy, reader->request, reader->leads, reader->selection, now);
    reader->position = selection_start(reader->selection);
    if (reader->position > busy->size + RANGE_FAR)
        return READER_VERBATIM;
    add_demand(reader->leads ? &busy->leading : &busy->following, reader->selection->bytes);
    return READER_SERVED;
}

static enum join_result join(struct busy *busy, struct busy_reader *reader, unsigned max_waiters,
                             struct moment now)
{
    CHECK(!has_ended(busy));
    bool waits = busy->state == BUSY_AWAITING_HEAD;
    if (waits && busy->waiters >= max_waiters)
        return JOIN_CROWDED;
    enum reader_state state = waits ? READER_WAITING : try_to_serve(busy, reader, now);
    if (state == READER_RETRY || state == READER_ALONE)
        return JOIN_UNSUITABLE;
    atomic_fetch_add(&busy->references, 1);
    busy->waiters += waits;
    reader->state = state;
    reader->asleep = true;
    if (is_listed(reader))
        LIST_INSERT_HEAD(&busy->readers, reader, link);
    return JOINED;
}

enum join_result busy_join(struct busy *busy, struct busy_reader *reader, unsigned max_waiters,
                           struct moment now)
{
    pthread_mutex_lock(&busy->lock);
    enum join_result result = join(busy, reader, max_waiters, now);
    pthread_mutex_unlock(&busy->lock);
    return result;
}

static void call_driver(struct busy *busy)
{
    busy->paused = false;
    if (!has_ended(busy))
        mailbox_post(busy->options.mailbox, busy->options.attend);
}

void busy_leave(struct busy *busy, struct busy_reader *reader)
{
    pthread_mutex_lock(&busy->lock);
    if (is_listed(reader))
        LIST_REMOVE(reader, link);
    busy->waiters -= reader->state == READER_WAITING;
    if (busy->paused || LIST_EMPTY(&busy->readers))
        call_driver(busy);
    pthread_mutex_unlock(&busy->lock);
    release(busy);
}

static struct busy_progress tell(const struct busy *busy, struct busy_reader *reader)
{
    reader->asleep = true;
    return (struct busy_progress){reader->state, busy->state, busy->size, busy->kept,
                                  busy->failure};
}

struct busy_progress busy_poll(struct busy *busy, struct busy_reader *reader)
{
    pthread_mutex_lock(&busy->lock);
    struct busy_progress progress = tell(busy, reader);
    pthread_mutex_unlock(&busy->lock);
    return progress;
}

struct busy_progress busy_read(struct busy *busy, struct busy_reader *reader, uint64_t offset,
                               uint64_t length, struct iovec *pieces, size_t *count)
{
    pthread_mutex_lock(&busy->lock);
    struct busy_progress progress = tell(busy, reader);
    if (busy->object && offset < object_size(busy->object) && offset < busy->size) {
        uint64_t announced = busy->size - offset;
        *count = object_read(busy->object, offset, length < announced ? length : announced, pieces,
                             *count);
    } else {
        *count = window_read(&busy->window, offset, length, pieces, *count);
    }
    pthread_mutex_unlock(&busy->lock);
    return progress;
}

void busy_advance(struct busy *busy, struct busy_reader *reader, uint64_t position)
{
    pthread_mutex_lock(&busy->lock);
    reader->position = position;
    if (busy->paused)
        call_driver(busy);
    pthread_mutex_unlock(&busy->lock);
}

static void set_state(struct busy_reader *reader, enum reader_state state)
{
    reader->state = state;
    if (!is_listed(reader))
        LIST_REMOVE(reader, link);
    wake(reader);
}

void busy_announce(struct busy *busy, struct busy_head head, struct moment now)
{
    if (head.object)
        object_hold(head.object);
    pthread_mutex_lock(&busy->lock);
    busy->object = head.object;
    if (busy->response.confirmed)
        busy->size = object_size(head.object);
    if (head.departed) {
        struct selection selection;
        select_for(busy, head.departed, true, &selection, now);
        add_demand(&busy->leading, selection.bytes);
    }
    for (struct busy_reader *reader = LIST_FIRST(&busy->readers), *next; reader; reader = next) {
        next = LIST_NEXT(reader, link);
        bool too_late = head.purged && !reader->leads;
        set_state(reader, too_late ? READER_RETRY : try_to_serve(busy, reader, now));
    }
    busy->state = BUSY_STREAMING;
    if (LIST_EMPTY(&busy->readers))
        call_driver(busy);
    pthread_mutex_unlock(&busy->lock);
}

void busy_grew(struct busy *busy, size_t bytes)
{
    pthread_mutex_lock(&busy->lock);
    busy->size += bytes;
    wake_all(busy);
    pthread_mutex_unlock(&busy->lock);
}

/* Many slow readers get the smallest window each, so that they cannot empty the cache. */
static size_t choose_window_size(const struct busy *busy)
{
    int64_t length = busy->response.length;
    uint64_t rest = length == LENGTH_UNKNOWN ? UINT64_MAX : (uint64_t)length - busy->size;
    if (rest <= FETCH_PIECE_MAX)
        return (size_t)rest;
    int64_t taken = atomic_load_explicit(&busy->options.proxy->window_bytes, memory_order_relaxed);
    if ((uint64_t)taken > busy->options.memory / 16)
        return FETCH_PIECE_MAX;
    return rest < WINDOW_SIZE ? (size_t)rest : WINDOW_SIZE;
}

static bool open_window(struct busy *busy)
{
    size_t capacity = choose_window_size(busy);
    char *data = malloc(capacity);
    if (!data)
        return false;
    busy->window = (struct window){data, capacity, busy->size, busy->size};
    charge_window(busy, 1);
    return true;
}

static void drop_what_all_have_read(struct busy *busy)
{
    uint64_t slowest = UINT64_MAX;
    struct busy_reader *reader;
    LIST_FOREACH (reader, &busy->readers, link)
        if (reader->position < slowest)
            slowest = reader->position;
    window_advance(&busy->window, slowest);
    if (busy->object && slowest >= object_size(busy->object)) {
        object_release(busy->options.proxy->store, busy->object);
        busy->object = NULL;
    }
}

enum flow busy_pass(struct busy *busy, struct view bytes)
{
    enum flow flow = FLOW_NO_MEMORY;
    pthread_mutex_lock(&busy->lock);
    if (busy->window.data || open_window(busy)) {
        drop_what_all_have_read(busy);
        busy->paused = !window_add(&busy->window, bytes);
        busy->size = busy->window.end;
        flow = busy->paused ? FLOW_PAUSED : FLOW_TAKEN;
        wake_all(busy);
    }
    pthread_mutex_unlock(&busy->lock);
    return flow;
}

uint64_t busy_size(const struct busy *busy)
{
    return busy->size;
}

bool busy_has_readers(struct busy *busy)
{
    pthread_mutex_lock(&busy->lock);
    bool any = !LIST_EMPTY(&busy->readers);
    pthread_mutex_unlock(&busy->lock);
    return any;
}

bool busy_has_followers(struct busy *busy)
{
    pthread_mutex_lock(&busy->lock);
    const struct busy_reader *newest = LIST_FIRST(&busy->readers);
    bool any = newest && !newest->leads;
    pthread_mutex_unlock(&busy->lock);
    return any;
}

static struct demand total(const struct demand_sum *sum, uint64_t size)
{
    return (struct demand){sum->known.requests, sum->known.bytes + sum->wholes * size};
}

void busy_demand(struct busy *busy, struct demand *leader, struct demand *followers)
{
    pthread_mutex_lock(&busy->lock);
    *leader = total(&busy->leading, busy->size);
    *followers = total(&busy->following, busy->size);
    pthread_mutex_unlock(&busy->lock);
}

void busy_end(struct busy *busy, const struct fetch_failure *failure, bool kept)
{
    pthread_mutex_lock(&busy->lock);
    if (failure)
        busy->failure = *failure;
    for (struct busy_reader *reader = LIST_FIRST(&busy->readers), *next; reader; reader = next) {
        next = LIST_NEXT(reader, link);
        bool retries = reader->state == READER_WAITING && !failure;
        set_state(reader, retries ? READER_RETRY : reader->state);
    }
    busy->state = failure ? BUSY_FAILED : BUSY_COMPLETE;
    busy->kept = kept;
    pthread_mutex_unlock(&busy->lock);
    mailbox_withdraw(busy->options.mailbox, busy->options.attend);
    release(busy);
}
