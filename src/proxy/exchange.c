#include "proxy/exchange.h"

#include <stdlib.h>

#include "base/check.h"
#include "proxy/deliver/deliver.h"
#include "proxy/deliver/hide_tags.h"
#include "proxy/purge/parents.h"
#include "proxy/request/slices.h"
#include "proxy/request/source.h"
#include "proxy/runtime/limiter.h"
#include "proxy/runtime/worker.h"
#include "rfc9111/surrogate.h"

enum {
    STATUS_CLIENT_LEFT = 499, /* for the log only, as nginx has it */
    SPARES_MAX = 512,
    SPARE_BUFFER_MAX = 2048,
};

/* A worker keeps some for reuse, with their buffers, so that a hit allocates nothing. */
struct exchange {
    struct transaction_owner owner;
    double started;
    uint64_t bytes_sent;
    struct source source;
    struct slices *slices;    /* in place of the source, for a large object */
    struct delivery delivery; /* its status is 0 until there is a reply */
    struct access_entry log;
    SLIST_ENTRY(exchange) spare;
    struct transaction txn;
};

static const struct config *config_of(const struct exchange *exchange)
{
    return exchange->owner.ref->generation->config;
}

static bool has_final_reply(const struct exchange *exchange)
{
    return exchange->delivery.reply.status >= 200 || exchange->delivery.reply.status == 101;
}

static struct exchange *open_exchange(struct proxy_worker *worker,
                                      const struct exchange_client *client, struct moment now)
{
    struct exchange *exchange = SLIST_FIRST(&worker->spare_exchanges);
    if (exchange) {
        SLIST_REMOVE_HEAD(&worker->spare_exchanges, spare);
        worker->spare_count--;
    } else if (!(exchange = calloc(1, sizeof *exchange))) {
        return NULL;
    }
    exchange->owner = (struct transaction_owner){worker,
                                                 generation_ref_hold(worker->ref),
                                                 {.peer = client->peer},
                                                 client->wake,
                                                 client->context};
    exchange->started = now.monotonic;
    exchange->bytes_sent = 0;
    exchange->slices = NULL;
    exchange->delivery.reply.status = 0;
    tally(&worker->active_requests, 1);
    return exchange;
}

static void begin_log(struct exchange *exchange, const struct request *request, double now)
{
    const struct server_config *server = &config_of(exchange)->server;
    const struct client *client = &exchange->owner.client;
    if (!server->access_log)
        return;
    union address address = request ? client_address(client, request, server) : *client->peer;
    access_entry_begin(&exchange->log, server->access_log_format, request, format_ip(&address).text,
                       now);
}

/* `source` is NULL for a synthetic response. */
static void deliver(struct exchange *exchange, struct body *source, struct moment now)
{
    struct transaction *txn = &exchange->txn;
    struct answered_request answered = {.config = config_of(exchange),
                                        .is_for_child = exchange->owner.client.is_child,
                                        .request = txn->request,
                                        .client = &exchange->owner.client,
                                        .decision = &txn->decision,
                                        .type = txn->type,
                                        .outcome = &txn->outcome,
                                        .whole = txn->whole,
                                        .own = txn->own,
                                        .selection = &txn->selection};
    if (!exchange->owner.client.is_child)
        answered.whole.head = surrogate_skip_fields(answered.whole.head);
    if (source) {
        deliver_response(&exchange->delivery, &answered, source, now.wall);
    } else {
        tally(&exchange->owner.worker->refused_requests, txn->synthetic.is_refusal);
        tally(&exchange->owner.worker->rule_responses, txn->synthetic.by_rule);
        deliver_synthetic(&exchange->delivery, &answered, &txn->synthetic, now.wall);
    }
}

/* Makes the final reply, unless there is something to wait for. */
static void advance(struct exchange *exchange, struct moment now)
{
    struct transaction *txn = &exchange->txn;
    while (transaction_run(txn, now)) {
        struct body *source = NULL;
        if (txn->state == TXN_SLICED) {
            source = slices_open(&exchange->slices, txn, now);
            if (txn->state != TXN_SLICED)
                continue;
            if (!source)
                return;
        } else if (txn->state != TXN_SYNTHETIC) {
            source = source_open(&exchange->source, txn);
        }
        deliver(exchange, source, now);
        return;
    }
}

static void apply_limits(struct exchange *exchange, const struct request *request, double now)
{
    struct proxy_worker *worker = exchange->owner.worker;
    struct decision *decision = &exchange->txn.decision;
    union address address =
        client_address(&exchange->owner.client, request, &config_of(exchange)->server);
    double wait = limiter_take_all(worker->proxy->limiter, decision->rules, &address, now);
    if (wait == 0)
        return;
    tally(&worker->limited_requests, 1);
    decision_refuse_for_rate(decision, wait);
}

static void handle(struct exchange *exchange, const struct request *request, struct moment now)
{
    struct transaction *txn = &exchange->txn;
    struct client *client = &exchange->owner.client;
    struct proxy *proxy = exchange->owner.worker->proxy;
    const struct config *config = config_of(exchange);
    transaction_init(txn, &exchange->owner, request);
    decide(&txn->decision, config, request, client, proxy->instance, &txn->key);
    if (txn->decision.limited)
        apply_limits(exchange, request, now.monotonic);
    if (client->is_child && !txn->decision.synthetic && !txn->decision.purges_for)
        client->cutoff = parents_child_cutoff(
            proxy, request, &config->origins[txn->decision.origin], now.monotonic);
    advance(exchange, now);
}

static void handle_without_claims(struct exchange *exchange, const struct request *request,
                                  struct moment now)
{
    struct field items[FIELDS_MAX];
    struct request believed = *request;
    believed.fields = FIELDS_ON(items);
    client_add_all_but_claims(&believed.fields, &request->fields);
    handle(exchange, &believed, now);
}

struct exchange *exchange_start(struct proxy_worker *worker, const struct request *request,
                                const struct exchange_client *client)
{
    struct moment now = clock_now();
    struct exchange *exchange = open_exchange(worker, client, now);
    if (!exchange)
        return NULL;
    exchange->owner.client = client_of(request, client->peer, config_of(exchange));
    exchange->owner.client.serial = worker->requests_begun++ * CONFIG_WORKERS_MAX + worker->index;
    begin_log(exchange, request, now.wall);
    if (client_makes_false_claims(&exchange->owner.client, request))
        handle_without_claims(exchange, request, now);
    else
        handle(exchange, request, now);
    return exchange;
}

struct exchange *exchange_refuse(struct proxy_worker *worker, int status, const char *cause,
                                 const struct exchange_client *client)
{
    struct moment now = clock_now();
    struct exchange *exchange = open_exchange(worker, client, now);
    if (!exchange)
        return NULL;
    begin_log(exchange, NULL, now.wall);
    struct synthetic refusal = {status, cause, "refused", "refused", .is_refusal = true};
    transaction_init(&exchange->txn, &exchange->owner, NULL);
    exchange->txn.decision = (struct decision){.synthetic = &refusal};
    advance(exchange, now);
    exchange->txn.decision.synthetic = NULL;
    return exchange;
}

static void take_interim(struct exchange *exchange)
{
    struct buffer *block = &exchange->delivery.block;
    int status = driver_take_interim(exchange->txn.driver, block);
    const struct origin_config *origin =
        &config_of(exchange)->origins[exchange->txn.decision.origin];
    if (block->failed)
        buffer_clear(block);
    if (hides_tags(origin, exchange->owner.client.is_child))
        hide_tags_in_block(block, origin);
    exchange->delivery.reply =
        (struct reply){.status = status, .blocks[0] = buffer_view(block), .length = LENGTH_UNKNOWN};
}

const struct reply *exchange_reply(struct exchange *exchange)
{
    const struct reply *reply = &exchange->delivery.reply;
    if (reply->status == 0 && exchange->txn.driver)
        take_interim(exchange);
    if (reply->status == 0)
        advance(exchange, clock_now());
    return reply->status != 0 ? reply : NULL;
}

void exchange_next_reply(struct exchange *exchange)
{
    CHECK(!has_final_reply(exchange));
    exchange->delivery.reply.status = 0;
    buffer_clear(&exchange->delivery.block);
}

enum body_state exchange_body(struct exchange *exchange, struct iovec *pieces, size_t *count)
{
    struct body *body = exchange->delivery.body;
    CHECK(body && *count > 0);
    return body->ops->read(body, pieces, count);
}

void exchange_sent(struct exchange *exchange, size_t bytes)
{
    struct body *body = exchange->delivery.body;
    exchange->bytes_sent += bytes;
    body->ops->consume(body, bytes);
}

size_t exchange_pin_pages(struct exchange *exchange, size_t bytes)
{
    return body_pin_pages(exchange->delivery.body, bytes);
}

bool exchange_wants_upload(const struct exchange *exchange)
{
    return exchange->txn.driver && driver_wants_upload(exchange->txn.driver);
}

size_t exchange_upload(struct exchange *exchange, struct view bytes)
{
    return exchange->txn.driver ? driver_upload(exchange->txn.driver, bytes) : bytes.len;
}

void exchange_upload_end(struct exchange *exchange)
{
    if (exchange->txn.driver)
        driver_upload_end(exchange->txn.driver);
}

static void record(struct exchange *exchange)
{
    const struct transaction *txn = &exchange->txn;
    struct proxy_worker *worker = exchange->owner.worker;
    int status = has_final_reply(exchange) ? exchange->delivery.reply.status : STATUS_CLIENT_LEFT;
    double seconds = clock_monotonic() - exchange->started;
    if (has_final_reply(exchange) && status != 101)
        latencies_add(&worker->latency[txn->outcome.answer], seconds);
    if (txn->state == TXN_FETCHED && txn->outcome.answer == ANSWER_PASS)
        tally(&worker->bytes_passed, exchange->bytes_sent);
    if (exchange->log.text.len == 0)
        return;
    struct access_outcome outcome = {status, exchange->bytes_sent,
                                     txn->type ? txn->type->name : NULL, txn->outcome.summary,
                                     seconds};
    access_log_add(&worker->log, &exchange->log, &outcome);
    worker_tick_soon(worker);
}

static void trim(struct exchange *exchange, size_t largest_kept)
{
    transaction_trim(&exchange->txn, largest_kept);
    buffer_reset(&exchange->delivery.block, largest_kept);
    buffer_reset(&exchange->delivery.synthetic.text, largest_kept);
    buffer_reset(&exchange->log.text, largest_kept);
}

static void free_exchange(struct exchange *exchange)
{
    trim(exchange, 0);
    free(exchange);
}

void exchange_close(struct exchange *exchange)
{
    struct proxy_worker *worker = exchange->owner.worker;
    delivery_end(&exchange->delivery);
    slices_close(exchange->slices);
    record(exchange);
    transaction_end(&exchange->txn);
    generation_ref_release(exchange->owner.ref);
    tally(&worker->active_requests, -(uint64_t)1);
    if (worker->spare_count == SPARES_MAX) {
        free_exchange(exchange);
        return;
    }
    trim(exchange, SPARE_BUFFER_MAX);
    SLIST_INSERT_HEAD(&worker->spare_exchanges, exchange, spare);
    worker->spare_count++;
}

void exchange_free_spares(struct proxy_worker *worker)
{
    for (struct exchange *spare = SLIST_FIRST(&worker->spare_exchanges), *next; spare;
         spare = next) {
        next = SLIST_NEXT(spare, spare);
        free_exchange(spare);
    }
    SLIST_INIT(&worker->spare_exchanges);
    worker->spare_count = 0;
}
