#include "proxy/request/exchange_state.h"

#include <stdlib.h>

#include "base/check.h"

enum {
    SPARES_MAX = 512,
    SPARE_BUFFER_MAX = 2048,
};

struct exchange *exchange_open(struct proxy_worker *worker, struct generation_ref *ref,
                               const struct exchange_client *client, struct moment now)
{
    struct exchange *exchange = SLIST_FIRST(&worker->spare_exchanges);
    if (exchange) {
        SLIST_REMOVE_HEAD(&worker->spare_exchanges, spare);
        worker->spare_count--;
    } else {
        exchange = calloc(1, sizeof *exchange);
        if (!exchange)
            return NULL;
        exchange->worker = worker;
    }
    struct progress *at = &exchange->at;
    *at = (struct progress){0};
    at->ref = generation_ref_hold(ref);
    at->client = *client;
    at->started = now.monotonic;
    at->outcome.answer = ANSWER_PASS;
    at->reader.mailbox = worker->loop.mailbox;
    at->reader.wake.deliver = client->wake;
    at->reader.wake.context = client->context;
    return exchange;
}

struct counters *exchange_counters(const struct exchange *exchange)
{
    const struct generation *generation = exchange->at.ref->generation;
    uint8_t slot = generation->type_slots[exchange->at.type - generation->config->types];
    return &exchange->worker->types[slot]->counters;
}

void exchange_count_pass(struct exchange *exchange)
{
    struct progress *at = &exchange->at;
    if (at->counted)
        return;
    if (!at->slice.manifest)
        counters_add(exchange_counters(exchange), COUNT_passes, 1);
    at->counted = true;
    at->outcome.answer = ANSWER_PASS;
}

static void empty_buffers(struct exchange *exchange, size_t largest_kept)
{
    struct buffer *buffers[] = {&exchange->key, &exchange->like, &exchange->block,
                                &exchange->log.text, &exchange->delivery.texts};
    for (size_t i = 0; i < COUNT_OF(buffers); i++) {
        if (buffers[i]->capacity > largest_kept)
            buffer_free(buffers[i]);
        buffer_clear(buffers[i]);
    }
}

static void free_exchange(struct exchange *exchange)
{
    empty_buffers(exchange, 0);
    free(exchange);
}

void exchange_dispose(struct exchange *exchange)
{
    struct progress *at = &exchange->at;
    struct proxy_worker *worker = exchange->worker;
    if (at->inner)
        exchange_dispose(at->inner);
    if (at->flight)
        flight_leave(at->flight, &at->reader);
    if (at->request) {
        disk_wait_end(&at->disk_wait, worker->proxy);
        mailbox_withdraw(at->reader.mailbox, &at->reader.wake);
        free(at->request);
    }
    hot_release(worker->hot, at->object);
    generation_ref_release(at->ref);
    at->ref = NULL; /* so that a use after this faults */

    if (worker->spare_count == SPARES_MAX) {
        free_exchange(exchange);
        return;
    }
    empty_buffers(exchange, SPARE_BUFFER_MAX);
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
