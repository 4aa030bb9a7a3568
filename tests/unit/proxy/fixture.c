#include "fixture.h"

#include <event2/event.h>
#include <time.h>

#include "../config/load.h"
#include "proxy/purge/fleet.h"

enum {
    WORKERS = 2,
    CALLERS_MAX = 16384,
    FETCHES_MAX = 8192,
    TURNS = 8, /* more than the longest chain of wake-ups */
    PIECES = 4
};

static struct {
    struct loop loops[WORKERS + 1]; /* the last is the control thread's */
    struct proxy *proxy;
    struct caller callers[CALLERS_MAX];
    size_t caller_count;
    struct fetch fetches[FETCHES_MAX];
    size_t fetch_count;
} world;

static double elapsed;

/* In place of the C library's, so that libevent's timers move with ours. */
int clock_gettime(clockid_t clock_id, struct timespec *tp)
{
    time_t start = clock_id == CLOCK_REALTIME ? 1700000000 : 1000, whole = (time_t)elapsed;
    *tp = (struct timespec){start + whole, (long)((elapsed - (double)whole) * 1e9)};
    return 0;
}

/* The linker chooses these names. NOLINTBEGIN(bugprone-reserved-identifier) */
__typeof__(fetch_start) __wrap_fetch_start;
__typeof__(fetch_resume) __wrap_fetch_resume, __wrap_fetch_cancel;

struct fetch *__wrap_fetch_start(struct fetcher *fetcher, struct origin *origin,
                                 const struct fetch_request *request,
                                 const struct fetch_handler *handler, void *context)
{
    (void)fetcher, (void)origin;
    CHECK(world.fetch_count < FETCHES_MAX);
    struct fetch *fetch = &world.fetches[world.fetch_count++];
    *fetch = (struct fetch){.handler = handler, .context = context};
    buffer_printf(&fetch->request, "%.*s %.*s%.*s\r\n%.*s", VIEW_ARGS(request->method),
                  VIEW_ARGS(request->host), VIEW_ARGS(request->target), VIEW_ARGS(request->fields));
    return fetch;
}

void __wrap_fetch_resume(struct fetch *fetch)
{
    CHECK(!fetch->cancelled && !fetch->ended);
    fetch->resumed = true;
}

void __wrap_fetch_cancel(struct fetch *fetch)
{
    CHECK(!fetch->cancelled && !fetch->ended);
    fetch->cancelled = true;
}
/* NOLINTEND(bugprone-reserved-identifier) */

static struct config *config_with(const char *sections)
{
    struct buffer text = {0};
    buffer_printf(&text, ORIGIN "%s\n", sections);
    struct config *config = load(buffer_text(&text));
    buffer_free(&text);
    return config;
}

void start(const char *sections)
{
    struct buffer errors = {0};
    assert_true(origin_library_start());
    for (struct loop *loop = world.loops; loop <= &world.loops[WORKERS]; loop++) {
        loop->base = event_base_new();
        loop->mailbox = mailbox_new(loop->base);
    }
    world.proxy =
        proxy_new(config_with(sections), world.loops[WORKERS].base, world.loops, WORKERS, &errors);
    assert_true(world.proxy && fleet_start(world.proxy));
    run();
}

struct proxy *running_proxy(void)
{
    return world.proxy;
}

void reload(const char *sections)
{
    struct buffer errors = {0};
    assert_true(proxy_configure(world.proxy, config_with(sections), &errors));
    for (size_t i = 0; i < WORKERS; i++)
        proxy_worker_refresh(proxy_worker(world.proxy, i));
    run();
}

static void close_exchange(struct caller *caller)
{
    if (caller->exchange)
        exchange_close(caller->exchange);
    caller->exchange = NULL;
}

int stop(void **state)
{
    (void)state;
    for (size_t i = 0; i < world.caller_count; i++) {
        close_exchange(&world.callers[i]);
        buffer_free(&world.callers[i].head);
        buffer_free(&world.callers[i].body);
    }
    proxy_free(world.proxy);
    for (size_t i = 0; i < world.fetch_count; i++)
        buffer_free(&world.fetches[i].request);
    for (size_t i = 0; i <= WORKERS; i++) {
        mailbox_free(world.loops[i].mailbox);
        event_base_free(world.loops[i].base);
    }
    origin_library_stop();
    memset(&world, 0, sizeof world);
    return 0;
}

void run(void)
{
    for (size_t turn = 0; turn < TURNS; turn++)
        for (size_t i = 0; i <= WORKERS; i++)
            event_base_loop(world.loops[i].base, EVLOOP_NONBLOCK | EVLOOP_ONCE);
}

void advance(double seconds)
{
    elapsed += seconds;
    run();
}

static bool pull_reply(struct caller *caller)
{
    const struct reply *reply;
    while ((reply = exchange_reply(caller->exchange)) && reply->status < 200) {
        caller->interim = reply->status;
        exchange_next_reply(caller->exchange);
    }
    if (!reply)
        return false;
    caller->status = reply->status;
    caller->length = reply->length;
    caller->complete = !reply->has_body;
    buffer_add(&caller->head, reply->blocks[0]);
    buffer_add(&caller->head, reply->blocks[1]);
    return true;
}

/* Takes only the first piece, as a socket might. False if there was none. */
static bool pull_piece(struct caller *caller)
{
    struct iovec pieces[PIECES];
    size_t count = PIECES;
    enum body_state state = exchange_body(caller->exchange, pieces, &count);
    caller->aborted = state == BODY_FAILED;
    caller->complete = state == BODY_LAST && count <= 1;
    if (count == 0)
        return false;
    buffer_add(&caller->body, (struct view){pieces[0].iov_base, pieces[0].iov_len});
    exchange_sent(caller->exchange, pieces[0].iov_len);
    return true;
}

static void pull(void *context)
{
    struct caller *caller = context;
    if (caller->status == 0 && !pull_reply(caller))
        return;
    while (!caller->complete && !caller->stalled && pull_piece(caller))
        continue;
    if (caller->complete || caller->aborted)
        close_exchange(caller);
}

struct caller *ask(const char *line, const char *fields)
{
    static const union address peer = {.any.sa_family = AF_INET};
    struct view target = view_of(line), method = view_split(&target, ' ');
    struct request request = {.method = method_of(method),
                              .method_name = method,
                              .host = VIEW("site"),
                              .target = target,
                              .fields = FIELDS(fields),
                              .version = 11};
    if (fields_has(&request.fields, FIELD_TRANSFER_ENCODING))
        request.body_length = LENGTH_UNKNOWN;
    CHECK(world.caller_count < CALLERS_MAX);
    struct proxy_worker *worker = proxy_worker(world.proxy, world.caller_count % WORKERS);
    struct caller *caller = &world.callers[world.caller_count++];
    caller->exchange =
        exchange_start(worker, &request, &(struct exchange_client){&peer, pull, caller});
    resume(caller);
    return caller;
}

void resume(struct caller *caller)
{
    caller->stalled = false;
    pull(caller);
    run();
}

void hang_up(struct caller *caller)
{
    close_exchange(caller);
    run();
}

size_t fetch_count(void)
{
    return world.fetch_count;
}

struct fetch *fetch_at(size_t index)
{
    assert_true(index < world.fetch_count);
    return &world.fetches[index];
}

struct fetch *last_fetch(void)
{
    return fetch_at(world.fetch_count - 1);
}

void send_head(struct fetch *fetch, int status, const char *fields, int64_t length)
{
    assert_false(fetch->cancelled || fetch->ended);
    struct response response = {status, FIELDS(fields), length};
    (status < 200 ? fetch->handler->on_interim : fetch->handler->on_head)(fetch->context,
                                                                          &response);
    run();
}

bool send_body(struct fetch *fetch, struct view bytes)
{
    assert_false(fetch->cancelled || fetch->ended);
    fetch->resumed = false;
    bool taken = fetch->handler->on_body(fetch->context, bytes);
    run();
    return taken;
}

void send_end(struct fetch *fetch, enum fetch_result result)
{
    assert_false(fetch->cancelled || fetch->ended);
    fetch->ended = true;
    fetch->handler->on_end(fetch->context, result);
    run();
}

void respond_to(struct fetch *fetch, int status, const char *fields, const char *body)
{
    struct view rest = view_of(body);
    send_head(fetch, status, fields, status_has_body(status) ? (int64_t)rest.len : LENGTH_UNKNOWN);
    for (; rest.len > 0 && !fetch->cancelled; rest = view_skip(rest, FETCH_PIECE_MAX))
        assert_true(send_body(fetch, view_head(rest, FETCH_PIECE_MAX)));
    if (!fetch->cancelled)
        send_end(fetch, FETCH_COMPLETE);
}

void respond(int status, const char *fields, const char *body)
{
    respond_to(last_fetch(), status, fields, body);
}

void store(const char *target, const char *fields, const char *body)
{
    char line[256];
    snprintf(line, sizeof line, "GET %s", target);
    struct caller *caller = ask(line, "");
    respond(200, fields, body);
    assert_reply(caller, 200, "fwd=uri-miss; stored", body);
}

static void note_purged(void *context, uint64_t objects, bool durable)
{
    assert_true(durable);
    *(uint64_t *)context = objects;
}

uint64_t purge(enum purge_kind kind, const char *text, bool soft)
{
    uint64_t objects = UINT64_MAX;
    struct purge_order order = {.kind = kind, .text = view_of(text), .soft = soft};
    assert_int_equal(purge_start(world.proxy, &order, note_purged, &objects), PURGE_STARTED);
    run();
    return objects;
}

struct type_report report_on(const char *type)
{
    struct report *report = proxy_report(world.proxy, elapsed + 1000);
    size_t index = 0;
    while (strcmp(report->types[index].name, type) != 0)
        index++;
    struct type_report found = report->types[index];
    report_free(report);
    return found;
}

void assert_counted(const char *type, const char *expected)
{
    static const char *const names[] = {
#define COUNTER(name, help) #name,
#include "stats/counters.def"
#undef COUNTER
    };
    struct type_report report = report_on(type);
    struct buffer text = {0};
    for (size_t i = COUNT_requests + 1; i < COUNTER_COUNT; i++) {
        uintmax_t value = report.traffic.counters[i];
        if (value > 0)
            buffer_printf(&text, "%s%s=%ju", text.len > 0 ? " " : "", names[i], value);
    }
    assert_holds(&text, expected);
}

void assert_reply(struct caller *caller, int status, const char *cache_status, const char *body)
{
    char field[256];
    snprintf(field, sizeof field, "Cache-Status: ttlproxy; %s\r\n", cache_status);
    assert_int_equal(caller->status, status);
    assert_has(caller->head, field);
    assert_true(caller->complete);
    assert_string_equal(buffer_text(&caller->body), body);
}
