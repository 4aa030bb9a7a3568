#include "origin/fetch.h"

#include <stdlib.h>

#include "base/check.h"
#include "base/clock.h"
#include "base/log.h"
#include "origin/balance.h"
#include "origin/body_retry.h"
#include "origin/connection_limit.h"
#include "origin/parents.h"
#include "origin/transfer.h"

enum {
    SENDS_MAX = 3, /* so that a request that kills a server does not kill them all */
    LOG_INTERVAL_SECONDS = 1,
};

struct fetcher {
    struct event_base *base;
    struct transfer_pool *transfers;
    struct mailbox *mailbox;
    double quiet_until;
};

struct fetch {
    struct fetcher *fetcher;
    struct origin *origin;
    const struct fetch_handler *handler;
    void *context;
    struct connection_slot slot;

    const struct server *server;
    struct transfer *transfer;
    uint64_t tried;
    unsigned sends;
    bool repeatable; /* on another server, even though one has seen it */
    bool head_delivered;
    struct body_retry *retry; /* if it can be repeated even then */
    double catch_up_by;

    bool in_handler; /* which may cancel it: freeing waits for the handler to return */
    bool closed;
    struct fetch_request request;
    char text[]; /* the request's */
};

const char *fetch_result_name(enum fetch_result result)
{
    static const char *const names[] = {
        [FETCH_COMPLETE] = "complete",          [FETCH_UNREACHABLE] = "origin-unreachable",
        [FETCH_CLOSED] = "origin-closed",       [FETCH_TIMED_OUT] = "origin-timeout",
        [FETCH_MALFORMED] = "origin-malformed", [FETCH_OVERLOADED] = "overloaded",
    };
    CHECK(result < COUNT_OF(names));
    return names[result];
}

/* Lets go of everything that is the origin's. */
static void close_fetch(struct fetch *fetch)
{
    if (fetch->transfer)
        transfer_cancel(fetch->transfer);
    connection_slot_release(&fetch->slot);
    free(fetch->retry);
    fetch->transfer = NULL;
    fetch->retry = NULL;
    fetch->closed = true;
}

static void finish(struct fetch *fetch, enum fetch_result result)
{
    close_fetch(fetch);
    fetch->in_handler = true;
    fetch->handler->on_end(fetch->context, result);
    free(fetch);
}

/* Our own shortage, which says nothing about the server. */
static void finish_overloaded(struct fetch *fetch, const char *cause)
{
    double now = clock_monotonic();
    if (now >= fetch->fetcher->quiet_until) {
        fetch->fetcher->quiet_until = now + LOG_INTERVAL_SECONDS;
        log_warning("origin %s: %s", fetch->origin->config->name, cause);
    }
    finish(fetch, FETCH_OVERLOADED);
}

static bool can_fail_over(const struct fetch *fetch)
{
    return fetch->repeatable &&
           (size_t)__builtin_popcountll(fetch->tried) < fetch->origin->server_count;
}

static void on_interim(void *context, const struct response *response)
{
    struct fetch *fetch = context;
    if (!fetch->head_delivered)
        fetch->handler->on_interim(fetch->context, response);
}

static bool try_next_server(struct fetch *fetch);

/* Returns whether the response has been put aside, in favour of the next parent or the origin. */
static bool skips_parent(struct fetch *fetch, const struct response *response)
{
    const char *refusal = fetch->server->is_parent ? parent_refusal(response) : NULL;
    if (!refusal)
        return false;
    server_failed(fetch->server, SERVER_BAD_RESPONSE, refusal, clock_monotonic());
    if (!fetch->repeatable)
        return false;
    transfer_cancel(fetch->transfer);
    fetch->transfer = NULL;
    fetch->sends++;
    if (!try_next_server(fetch))
        finish_overloaded(fetch, "out of memory");
    return true;
}

static void on_head(void *context, const struct response *response)
{
    struct fetch *fetch = context;
    server_answered(fetch->server);
    if (skips_parent(fetch, response))
        return;
    if (fetch->head_delivered) {
        fetch->catch_up_by = clock_monotonic() + fetch->origin->config->read_timeout;
        if (!body_retry_restart(fetch->retry, response))
            finish(fetch, FETCH_CLOSED);
        return;
    }
    fetch->head_delivered = true;
    if (can_fail_over(fetch) && method_of(fetch->request.method) == METHOD_GET)
        fetch->retry = body_retry_new(response);
    fetch->handler->on_head(fetch->context, response);
}

static bool on_body(void *context, struct view bytes)
{
    struct fetch *fetch = context;
    if (!fetch->retry)
        return fetch->handler->on_body(fetch->context, bytes);
    /* A live stream would take as long to repeat as it has run, with the client left waiting. */
    bool too_slow = !body_retry_caught_up(fetch->retry) && clock_monotonic() > fetch->catch_up_by;
    if (too_slow || !body_retry_skip(fetch->retry, &bytes)) {
        finish(fetch, FETCH_CLOSED);
        return true;
    }
    if (bytes.len == 0)
        return true;
    fetch->in_handler = true;
    bool taken = fetch->handler->on_body(fetch->context, bytes);
    fetch->in_handler = false;
    if (fetch->closed)
        free(fetch);
    else if (taken)
        body_retry_delivered(fetch->retry, bytes);
    return taken;
}

static ssize_t read_body(void *context, char *to, size_t room)
{
    struct fetch *fetch = context;
    return fetch->handler->read_body(fetch->context, to, room);
}

static void on_end(void *context, enum fetch_result result);

/* False if no server is left, or no memory. */
static bool try_next_server(struct fetch *fetch)
{
    static const struct fetch_handler handler = {on_interim, on_head, on_body, on_end, read_body};
    double now = clock_monotonic();
    fetch->server = NULL;
    /* The last send is kept for the origin itself. */
    if (fetch->sends < SENDS_MAX - 1 && !fetch->request.skips_parents)
        fetch->server =
            origin_pick_parent(fetch->origin, &fetch->tried, fetch->request.affinity, now);
    if (!fetch->server)
        fetch->server = origin_pick(fetch->origin, &fetch->tried, now);
    if (!fetch->server)
        return false;
    server_count_request(fetch->server);
    fetch->transfer =
        transfer_start(fetch->fetcher->transfers, fetch->server, &fetch->request,
                       can_fail_over(fetch) ? TRANSFER_HOLD_HEAD : 0, &handler, fetch);
    return fetch->transfer != NULL;
}

static bool may_try_again(struct fetch *fetch, enum fetch_result result, bool sent)
{
    if (!sent)
        return true;
    return fetch->repeatable && result != FETCH_MALFORMED && ++fetch->sends < SENDS_MAX &&
           (!fetch->head_delivered || fetch->retry);
}

static void on_end(void *context, enum fetch_result result)
{
    struct fetch *fetch = context;
    if (result == FETCH_COMPLETE) {
        finish(fetch, !fetch->retry || body_retry_caught_up(fetch->retry) ? result : FETCH_CLOSED);
        return;
    }
    struct transfer_failure failure = transfer_failure(fetch->transfer);
    fetch->transfer = NULL;
    if (result == FETCH_OVERLOADED) {
        finish_overloaded(fetch, "out of memory or descriptors");
        return;
    }
    server_failed(fetch->server, failure.fault, failure.cause, clock_monotonic());
    if (!may_try_again(fetch, result, failure.sent) || !try_next_server(fetch))
        finish(fetch, result);
}

static void on_wait_over(void *context, bool granted)
{
    struct fetch *fetch = context;
    if (!granted)
        finish_overloaded(fetch, "none of its max_connections came free in time");
    else if (!try_next_server(fetch))
        finish_overloaded(fetch, "out of memory");
}

static struct view copy_view(char **to, struct view text)
{
    struct view copy = {*to, text.len};
    if (text.len > 0)
        *to = mempcpy(*to, text.data, text.len);
    return copy;
}

static bool begin(struct fetch *fetch)
{
    const struct origin_config *config = fetch->origin->config;
    enum slot_result result = SLOT_GRANTED;
    if (fetch->origin->limit)
        result = connection_slot_acquire(fetch->origin->limit, config->max_connections,
                                         &fetch->slot, config->connect_timeout);
    return result == SLOT_QUEUED || (result == SLOT_GRANTED && try_next_server(fetch));
}

struct fetch *fetch_start(struct fetcher *fetcher, struct origin *origin,
                          const struct fetch_request *request, const struct fetch_handler *handler,
                          void *context)
{
    struct fetch *fetch =
        malloc(sizeof *fetch + request->method.len + request->host.len + request->target.len +
               request->fields.len + request->parent_fields.len);
    if (!fetch)
        return NULL;
    *fetch = (struct fetch){
        .fetcher = fetcher,
        .origin = origin,
        .handler = handler,
        .context = context,
        .slot = {.base = fetcher->base,
                 .mailbox = fetcher->mailbox,
                 .on_wait_over = on_wait_over,
                 .context = fetch},
        /* A body is streamed, not kept, so it cannot be sent twice. */
        .repeatable = request->body_length == 0 && method_is_idempotent(request->method),
        .request = *request,
    };
    char *text = fetch->text;
    fetch->request.method = copy_view(&text, request->method);
    fetch->request.host = copy_view(&text, request->host);
    fetch->request.target = copy_view(&text, request->target);
    fetch->request.fields = copy_view(&text, request->fields);
    fetch->request.parent_fields = copy_view(&text, request->parent_fields);
    if (!begin(fetch)) {
        fetch_cancel(fetch);
        return NULL;
    }
    return fetch;
}

void fetch_resume(struct fetch *fetch)
{
    if (fetch->transfer)
        transfer_resume(fetch->transfer);
}

void fetch_cancel(struct fetch *fetch)
{
    close_fetch(fetch);
    if (!fetch->in_handler)
        free(fetch);
}

struct fetcher *fetcher_new(struct event_base *base)
{
    struct fetcher *fetcher = calloc(1, sizeof *fetcher);
    if (!fetcher)
        return NULL;
    fetcher->base = base;
    fetcher->transfers = transfer_pool_new(base);
    fetcher->mailbox = mailbox_new(base);
    if (!fetcher->transfers || !fetcher->mailbox) {
        fetcher_free(fetcher);
        return NULL;
    }
    return fetcher;
}

void fetcher_free(struct fetcher *fetcher)
{
    if (!fetcher)
        return;
    transfer_pool_free(fetcher->transfers);
    mailbox_free(fetcher->mailbox);
    free(fetcher);
}
