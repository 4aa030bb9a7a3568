#include "proxy/exchange.h"

#include "base/check.h"
#include "proxy/deliver/head.h"
#include "proxy/fetch/backend_request.h"
#include "proxy/fetch/driver.h"
#include "proxy/purge/parents.h"
#include "proxy/request/slices.h"
#include "proxy/request/source.h"
#include "proxy/request/transaction.h"
#include "proxy/runtime/worker.h"

enum {
    STATUS_CLIENT_LEFT = 499, /* for the log only, as nginx has it */
};

static void begin_log(struct exchange *exchange, const struct request *request, double now)
{
    const struct progress *at = &exchange->at;
    const struct server_config *server = &at->ref->generation->config->server;
    if (!server->access_log)
        return;
    struct address_text client =
        request ? client_address(&at->who, request, server) : format_ip(at->client.peer);
    access_entry_begin(&exchange->log, server->access_log_format, request, client.text, now);
}

static void refuse(struct exchange *exchange, int status, const char *detail, const char *cause)
{
    tally(&exchange->worker->refused_requests, 1);
    exchange->at.outcome.detail = detail;
    exchange->at.outcome.summary = "refused";
    reply_own(exchange, status, cause);
}

/* The port that the client named was for http, so the new URL has none. */
static void redirect_to_https(struct exchange *exchange, const struct request *request)
{
    struct view host = exchange->at.route.url.host;
    const char *colon = memrchr(host.data, ':', host.len);
    if (colon && host.data[host.len - 1] != ']')
        host.len = (size_t)(colon - host.data);
    buffer_printf(&exchange->block, "Location: https://%.*s%.*s\r\n", VIEW_ARGS(host),
                  VIEW_ARGS(request->target));
    exchange->at.outcome.detail = exchange->at.outcome.summary = "redirect";
    reply_own(exchange, is_get_or_head(request) ? 301 : 308, "This site is served over https.");
}

static bool needs_redirect(const struct progress *at, const struct config *config)
{
    return config->origins[at->route.origin].redirect_to_https && !at->who.secure &&
           at->route.url.host.len > 0 && view_starts_with(at->route.url.target, VIEW("/"));
}

static void route_request(struct exchange *exchange, const struct request *request,
                          struct moment now)
{
    struct progress *at = &exchange->at;
    const struct config *config = at->ref->generation->config;
    struct url url = {at->who.secure, request->host, request->target};
    if (!route_find(&at->route, config, &url, &exchange->key)) {
        refuse(exchange, 503, "no-memory", "The proxy is out of memory.");
    } else if (at->route.origin < 0) {
        refuse(exchange, 421, "unknown-host", "No origin is configured for this host.");
    } else if (forward_has_looped(request, exchange->worker->proxy->instance)) {
        refuse(exchange, 508, "loop", "The request has been through this proxy before.");
    } else if (!parents_hear_child(&at->who, exchange->worker->proxy, request,
                                   &config->origins[at->route.origin], now.monotonic)) {
        refuse(exchange, 403, "not-a-child",
               "Only the children of this node may send Purge-Barrier.");
    } else if (needs_redirect(at, config)) {
        redirect_to_https(exchange, request);
    } else if (forward_ends_here(request)) {
        at->outcome.detail = "max-forwards";
        reply_own(exchange, 200, NULL);
    } else {
        at->type = at->route.type;
        dispatch_start(exchange, request, now);
    }
}

static void route_without_claims(struct exchange *exchange, const struct request *request,
                                 struct moment now)
{
    struct field items[FIELDS_MAX];
    struct request believed = *request;
    believed.fields = FIELDS_ON(items);
    client_add_all_but_claims(&believed.fields, &request->fields);
    route_request(exchange, &believed, now);
}

struct exchange *exchange_start(struct proxy_worker *worker, const struct request *request,
                                const struct exchange_client *client)
{
    struct moment now = clock_now();
    struct exchange *exchange = exchange_open(worker, worker->ref, client, now);
    if (!exchange)
        return NULL;
    struct progress *at = &exchange->at;
    at->head_only = request->method == METHOD_HEAD;
    at->who = client_of(request, client->peer, at->ref->generation->config);
    begin_log(exchange, request, now.wall);
    if (client_makes_false_claims(&at->who, request))
        route_without_claims(exchange, request, now);
    else
        route_request(exchange, request, now);
    tally(&worker->active_requests, 1);
    return exchange;
}

struct exchange *exchange_refuse(struct proxy_worker *worker, int status, const char *cause,
                                 const struct exchange_client *client)
{
    struct moment now = clock_now();
    struct exchange *exchange = exchange_open(worker, worker->ref, client, now);
    if (!exchange)
        return NULL;
    begin_log(exchange, NULL, now.wall);
    refuse(exchange, status, "refused", cause);
    tally(&worker->active_requests, 1);
    return exchange;
}

static struct flight *own_flight(const struct exchange *exchange)
{
    return exchange->at.leads ? exchange->at.flight : NULL;
}

static void take_interim(struct exchange *exchange)
{
    int status = fill_take_interim(exchange->at.flight, &exchange->block);
    if (exchange->block.failed)
        buffer_clear(&exchange->block);
    exchange->at.reply = (struct reply){
        .status = status, .blocks[0] = buffer_view(&exchange->block), .length = LENGTH_UNKNOWN};
}

static void seek_reply(struct exchange *exchange)
{
    dispatch_continue(exchange);
    while (exchange->at.sliced && !exchange->at.final && slices_begin(exchange))
        dispatch_continue(exchange);
}

const struct reply *exchange_reply(struct exchange *exchange)
{
    struct progress *at = &exchange->at;
    if (at->reply.status == 0 && own_flight(exchange))
        take_interim(exchange);
    if (at->reply.status == 0)
        seek_reply(exchange);
    return at->reply.status != 0 ? &at->reply : NULL;
}

void exchange_next_reply(struct exchange *exchange)
{
    CHECK(!exchange->at.final);
    exchange->at.reply.status = 0;
    buffer_clear(&exchange->block);
}

static bool read_span(struct exchange *exchange, struct iovec *pieces, size_t *count)
{
    return exchange->at.sliced ? slices_read(exchange, pieces, count)
                               : source_read(exchange, pieces, count);
}

enum body_state exchange_body(struct exchange *exchange, struct iovec *pieces, size_t *count)
{
    const struct delivery *delivery = &exchange->delivery;
    CHECK(exchange->at.final && *count > 0);
    size_t texts = delivery->text.len > 0, spans = *count - texts;
    if (texts)
        pieces[0] = (struct iovec){(void *)delivery->text.data, delivery->text.len};

    if (delivery->offset == delivery->end || spans == 0) {
        spans = 0;
    } else if (!read_span(exchange, pieces + texts, &spans)) {
        *count = 0;
        return BODY_FAILED;
    }
    *count = texts + spans;
    uint64_t reach = delivery->offset;
    for (size_t i = texts; i < *count; i++)
        reach += pieces[i].iov_len;
    return reach == delivery->end && delivery->steps_left == 0 ? BODY_LAST : BODY_MORE;
}

void exchange_sent(struct exchange *exchange, size_t bytes)
{
    struct progress *at = &exchange->at;
    at->bytes_sent += bytes;
    if (at->sliced && bytes > exchange->delivery.text.len)
        slices_sent(exchange, bytes - exchange->delivery.text.len);
    source_advance(exchange, bytes);
}

size_t exchange_lend(struct exchange *exchange, size_t bytes)
{
    const struct exchange *source = exchange->at.sliced ? exchange->at.inner : exchange;
    if (exchange->delivery.text.len > 0 || !source->at.object)
        return 0;
    return object_lend(source->at.object, source->delivery.offset, bytes);
}

bool exchange_wants_upload(const struct exchange *exchange)
{
    return own_flight(exchange) && fill_wants_upload(exchange->at.flight);
}

size_t exchange_upload(struct exchange *exchange, struct view bytes)
{
    return own_flight(exchange) ? fill_upload(exchange->at.flight, bytes) : bytes.len;
}

void exchange_upload_end(struct exchange *exchange)
{
    if (own_flight(exchange))
        fill_upload_end(exchange->at.flight);
}

static void record(struct exchange *exchange)
{
    const struct progress *at = &exchange->at;
    struct proxy_worker *worker = exchange->worker;
    double seconds = clock_monotonic() - at->started;
    if (at->final && at->reply.status != 101)
        latencies_add(&worker->latency[at->outcome.answer], seconds);
    if (exchange->log.text.len == 0)
        return;
    struct access_outcome outcome = {at->final ? at->reply.status : STATUS_CLIENT_LEFT,
                                     at->bytes_sent, at->type ? at->type->name : NULL,
                                     at->outcome.summary, seconds};
    access_log_add(&worker->log, &exchange->log, &outcome);
    worker_tick_soon(worker);
}

void exchange_close(struct exchange *exchange)
{
    if (exchange->at.sliced)
        slices_count(exchange);
    record(exchange);
    tally(&exchange->worker->active_requests, -(uint64_t)1);
    exchange_dispose(exchange);
}
