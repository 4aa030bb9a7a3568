#include "origin.h"

#include <pthread.h>
#include <stdlib.h>
#include <sys/socket.h>

#include "base/check.h"
#include "base/clock.h"
#include "wire.h"
#include "world.h"

enum framing {
    SIZED,
    CHUNKED,
    UNTIL_CLOSE
};

struct call {
    struct wire *wire;
    struct view head;
    uint64_t id;          /* 0 for the proxy's own requests */
    struct random random; /* by the id, so that a replay meets the same faults */
    struct resource *resource;
    struct identity identity;
    enum framing framing;
    struct buffer out;
};

static unsigned number_after(struct view text, const char *marker)
{
    text = text_after(text, marker);
    return (unsigned)take_number(&text);
}

static struct resource *find_resource(struct view head)
{
    struct view path = text_after(head, " /");
    if (view_starts_with(path, VIEW("rewritten")))
        path = text_after(path, "/");
    path = text_after(text_after(path, "/"), "/");
    bool shaky = view_equals(field_of(head, "Host"), VIEW("shaky.test"));
    return &resources[(2 * take_number(&path) + shaky) % RESOURCES];
}

/* By what a rule has made of the request, if any has. */
static unsigned find_flavour(struct view head)
{
    struct view path = text_after(head, " /");
    if (view_starts_with(path, VIEW("rewritten")))
        return number_after(path, "rewritten");
    struct view shape = field_of(head, "X-Shape");
    return number_after(shape.len > 0 ? shape : field_of(head, "X-Flavour"), "f");
}

static struct identity identify(const struct call *call)
{
    const struct kind *kind = call->resource->kind;
    struct view head = call->head;
    struct identity identity = {.resource = call->resource->index,
                                .secure =
                                    view_equals(field_of(head, "X-Forwarded-Proto"), VIEW("https")),
                                .flavour = kind->flavoured ? find_flavour(head) : 0,
                                .version = call->resource->version};
    static const char *const names[] = {
        [BY_COOKIE] = "Cookie", [BY_AUTHORIZATION] = "Authorization", [BY_ADDRESS] = "X-Zone"};
    if (kind->personal != BY_NOTHING)
        identity.user = number_after(field_of(head, names[kind->personal]), "user=");
    return identity;
}

static void add_fields(struct call *call, int status)
{
    const struct kind *kind = call->resource->kind;
    buffer_printf(&call->out,
                  "HTTP/1.1 %d Chaos\r\nETag: %s\r\nCache-Control: %s, stamp=%ju-%ju-%u\r\n"
                  "Surrogate-Key: all t%u\r\nAccept-Ranges: bytes\r\n",
                  status, identity_tag(call->identity).text, kind->control, (uintmax_t)call->id,
                  (uintmax_t)(clock_monotonic() * 1e6), call->identity.version,
                  call->resource->tag);
    if (kind->vary)
        buffer_printf(&call->out, "Vary: %s\r\n", kind->vary);
    if (kind->sets_cookie)
        buffer_printf(&call->out, "Set-Cookie: id=%ju\r\n", (uintmax_t)call->id);
}

static void add_framed_body(struct call *call, size_t first, size_t length)
{
    if (call->framing == SIZED)
        buffer_printf(&call->out, "Content-Length: %zu\r\n", length);
    else
        buffer_add(&call->out, view_of(call->framing == CHUNKED ? "Transfer-Encoding: chunked\r\n"
                                                                : "Connection: close\r\n"));
    buffer_add(&call->out, VIEW("\r\n"));
    if (view_starts_with(call->head, VIEW("HEAD")))
        return;
    buffer_reserve(&call->out, length + 1024);
    if (call->framing != CHUNKED) {
        identity_add_body(&call->out, call->identity, first, length);
        return;
    }
    for (bool last = false; !last;) {
        size_t chunk = 1 + random_below(&call->random, 40000);
        chunk = chunk < length ? chunk : length;
        buffer_printf(&call->out, "%zx\r\n", chunk);
        identity_add_body(&call->out, call->identity, first, chunk);
        buffer_add(&call->out, VIEW("\r\n"));
        first += chunk;
        length -= chunk;
        last = chunk == 0;
    }
}

/* Only a single range with both its ends is honoured. */
static bool find_range(const struct call *call, size_t size, size_t *first, size_t *last)
{
    struct view range = text_after(field_of(call->head, "Range"), "bytes=");
    struct view condition = field_of(call->head, "If-Range");
    if (!view_starts_with(call->head, VIEW("GET")) || range.len == 0 || range.data[0] == '-' ||
        view_has(range, ',') ||
        (condition.len > 0 && !view_equals(condition, view_of(identity_tag(call->identity).text))))
        return false;
    *first = take_number(&range);
    *last = take_number(&range);
    *last = *last < size ? *last : size - 1;
    return *first < size;
}

static void compose(struct call *call)
{
    call->identity = identify(call);
    size_t size = identity_size(call->identity), first, last;
    if (mentions(field_of(call->head, "If-None-Match"), identity_tag(call->identity).text)) {
        add_fields(call, 304);
        buffer_add(&call->out, VIEW("\r\n"));
        return;
    }
    if (find_range(call, size, &first, &last)) {
        add_fields(call, 206);
        buffer_printf(&call->out, "Content-Range: bytes %zu-%zu/%zu\r\n", first, last, size);
        add_framed_body(call, first, last + 1 - first);
    } else {
        call->framing = one_in(&call->random, 500) ? UNTIL_CLOSE
                        : one_in(&call->random, 3) ? CHUNKED
                                                   : SIZED;
        add_fields(call, 200);
        add_framed_body(call, 0, size);
    }
}

/* Sends a part of the response, or none, and gives up in some way. */
static void break_off(struct call *call)
{
    /* No proxy could tell that a body was cut which only the close would have ended. */
    if (call->framing != UNTIL_CLOSE && !one_in(&call->random, 3))
        wire_send(call->wire,
                  view_head(buffer_view(&call->out), random_below(&call->random, call->out.len)));
    if (one_in(&call->random, 30))
        pause_for(1.5e-3 * SHAKY_TIMEOUT_MS);
    if (one_in(&call->random, 2))
        wire_abort(call->wire);
}

static void dawdle(struct call *call)
{
    if (one_in(&call->random, 16))
        pause_for(0.02 * random_unit(&call->random));
}

/* Returns whether the connection goes on. */
static bool answer(struct call *call)
{
    bool shaky = call->resource->shaky;
    if (view_starts_with(call->head, VIEW("POST"))) {
        call->resource->version++;
        return wire_send(call->wire, VIEW("HTTP/1.1 204 Changed\r\n\r\n"));
    }
    if (shaky && one_in(&call->random, 40))
        return wire_send(call->wire, VIEW("HTTP/1.1 503 Chaos\r\nContent-Length: 0\r\n\r\n"));
    if (one_in(&call->random, field_of(call->head, "Range").len > 0 ? 100 : 20))
        call->resource->version++;
    compose(call);
    CHECK(!call->out.failed);
    dawdle(call);
    if (shaky && one_in(&call->random, 20)) {
        break_off(call);
        return false;
    }
    struct view out = buffer_view(&call->out);
    size_t pause_at = one_in(&call->random, 3) ? random_below(&call->random, out.len) : 0;
    if (!wire_send(call->wire, view_head(out, pause_at)))
        return false;
    dawdle(call);
    return wire_send(call->wire, view_skip(out, pause_at)) && call->framing != UNTIL_CLOSE;
}

static bool serve_one(struct wire *wire)
{
    struct call call = {.wire = wire};
    while (!wire_read_through(wire, VIEW("\r\n\r\n"), &call.head))
        if (!wire->timed_out)
            return false;
    struct view id = field_of(call.head, "X-Id");
    call.id = take_number(&id);
    call.resource = find_resource(call.head);
    call.random.state = hash_mix(hash_mix(seed) + call.id) +
                        hash_mix(number_after(field_of(call.head, "Range"), "bytes="));
    if (call.id == 0)
        call.random.state += (uint64_t)(clock_monotonic() * 1e6);
    bool goes_on = answer(&call);
    buffer_free(&call.out);
    return goes_on;
}

static void *serve(void *wire)
{
    while (serve_one(wire))
        continue;
    wire_close(wire);
    free(wire);
    return NULL;
}

static void start_thread(void *(*run)(void *), void *context)
{
    pthread_t thread;
    pthread_attr_t how;
    pthread_attr_init(&how);
    pthread_attr_setstacksize(&how, 256 * 1024); /* small enough for glibc to keep and reuse */
    CHECK(pthread_create(&thread, &how, run, context) == 0);
    pthread_attr_destroy(&how);
    pthread_detach(thread);
}

static void *accept_all(void *listener)
{
    for (;;) {
        int accepted = accept4(*(int *)listener, NULL, NULL, SOCK_CLOEXEC);
        if (accepted < 0)
            continue;
        struct wire *wire = malloc(sizeof *wire);
        CHECK(wire);
        wire_adopt(wire, accepted);
        start_thread(serve, wire);
    }
    return NULL;
}

unsigned origin_start(void)
{
    static int listener;
    unsigned port;
    listener = reserve_port(&port);
    CHECK(listen(listener, SOMAXCONN) == 0);
    start_thread(accept_all, &listener);
    return port;
}
