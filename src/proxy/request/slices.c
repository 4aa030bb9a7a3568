#include "proxy/request/slices.h"

#include <stdio.h>

#include "proxy/deliver/head.h"
#include "proxy/fetch/backend_request.h"
#include "proxy/request/source.h"
#include "proxy/request/transaction.h"
#include "proxy/slice/manifest.h"

enum slice_state {
    SLICE_WAITING,
    SLICE_READY,
    SLICE_FAILED
};

static bool route_slice(struct exchange *inner, const struct progress *outer, uint64_t offset)
{
    struct manifest manifest = manifest_read(outer->object);
    inner->at.slice = (struct slice){outer->object, manifest_slice_at(&manifest, offset)};
    buffer_add(&inner->key, outer->route.key);
    manifest_add_slice_suffix(&inner->key, &manifest, inner->at.slice.span);
    if (inner->key.failed)
        return false;
    inner->at.route = outer->route;
    route_set_slice_key(&inner->at.route, buffer_view(&inner->key));
    return true;
}

/* The client's own request, but with a Range within the slice in place of its conditions. */
static void ask(struct exchange *inner, const struct request *outer, uint64_t offset, uint64_t end,
                struct moment now)
{
    struct field items[FIELDS_MAX + 1];
    struct request request = *outer;
    request.fields = FIELDS_ON(items);
    for (size_t i = 0; i < outer->fields.count; i++) {
        const struct field *field = &outer->fields.items[i];
        if (!(FIELD_BIT(field->id) & ANSWERED_BY_CACHE))
            fields_add(&request.fields, field->name, field->value);
    }
    char range[64];
    uint64_t first = inner->at.slice.span.first;
    snprintf(range, sizeof range, "bytes=%ju-%ju", (uintmax_t)(offset - first),
             (uintmax_t)(end - first - 1));
    fields_add(&request.fields, VIEW("Range"), view_of(range));
    dispatch_start(inner, &request, now);
}

static struct exchange *open_inner(struct exchange *exchange, uint64_t offset, uint64_t end)
{
    const struct progress *outer = &exchange->at;
    struct moment now = clock_now();
    struct exchange *inner = exchange_open(exchange->worker, outer->ref, &outer->client, now);
    if (!inner)
        return NULL;
    if (!route_slice(inner, outer, offset)) {
        exchange_dispose(inner);
        return NULL;
    }
    inner->at.who = outer->who;
    inner->at.type = outer->type;
    inner->at.own_fetch = outer->final ? OWN_FETCH_NONE : outer->own_fetch;
    ask(inner, outer->request, offset, end, now);
    return inner;
}

void slices_count(struct exchange *exchange)
{
    struct progress *at = &exchange->at;
    struct outcome *outcome = &at->outcome;
    if (at->counted)
        return;
    if (outcome->answer == ANSWER_HIT && at->inner && at->inner->at.leads)
        outcome->answer = ANSWER_MISS;
    at->counted = true;
    enum own_fetch own_fetch = at->own_fetch;
    if (own_fetch == OWN_FETCH_NONE && outcome->answer != ANSWER_HIT)
        own_fetch = OWN_FETCH_MADE;
    struct counters *counters = exchange_counters(exchange);
    lookup_count_request(exchange->worker, counters, own_fetch, outcome->validity.usability,
                         outcome->from_disk);
    if (own_fetch == OWN_FETCH_NONE && outcome->collapsed)
        counters_add(counters, COUNT_collapsed, 1);
}

/* A request is a hit only if every slice is: the first that is not decides, or else the last. */
static void weigh_slice(struct exchange *exchange)
{
    struct progress *at = &exchange->at;
    const struct progress *inner = &at->inner->at;
    const struct delivery *delivery = &exchange->delivery;
    bool is_last = delivery->steps_left <= 1 && /* the closing boundary of a multipart body */
                   delivery->end <= inner->slice.span.first + inner->slice.span.length;
    at->outcome.from_disk |= inner->outcome.from_disk;
    if (inner->outcome.answer == ANSWER_PASS)
        exchange_count_pass(exchange);
    else if (is_last || inner->outcome.answer == ANSWER_MISS || at->outcome.answer == ANSWER_MISS)
        slices_count(exchange);
}

/* Opens the inner exchange for the span from `offset` to `end`, unless there is one. It stays after
 * a failure, to show the cause; without memory there is none. */
static enum slice_state poll_slice(struct exchange *exchange, uint64_t offset, uint64_t end)
{
    struct progress *at = &exchange->at;
    if (!at->inner)
        at->inner = open_inner(exchange, offset, end);
    if (!at->inner)
        return SLICE_FAILED;
    dispatch_continue(at->inner);
    if (!at->inner->at.final)
        return SLICE_WAITING;
    return at->inner->at.reply.status == 206 ? SLICE_READY : SLICE_FAILED;
}

/* A wrong answer means that the object has changed, or that the origin has its own error. */
static void abandon(struct exchange *exchange)
{
    struct progress *at = &exchange->at;
    struct outcome cause = at->inner->at.outcome;
    int status = at->inner->at.reply.status;
    exchange_dispose(at->inner);
    object_release(exchange->worker->proxy->store, at->object);
    at->inner = NULL;
    at->object = NULL;
    at->sliced = false;
    at->outcome = (struct outcome){.forward = "partial", .answer = ANSWER_PASS};
    if (cause.origin_status == 0)
        dispatch_fail(exchange, status, cause.detail,
                      "A part of this object could not be fetched.");
    else
        dispatch_again(exchange, cause.origin_status < 400 ? SEAT_RETRY : SEAT_VERBATIM);
}

/* For a reply whose first slice was not in the store. */
static void describe_by_slice(struct outcome *outcome, const struct outcome *slice)
{
    if (!outcome->forward)
        outcome->forward = "partial";
    outcome->stored = slice->stored;
    outcome->collapsed = slice->collapsed;
    outcome->hit = false;
    if (outcome->validity.usability != USABLE_FRESH)
        return; /* that the reply is stale, and why, must still show */
    outcome->summary = slice->summary;
    outcome->has_ttl = false;
    outcome->detail = NULL;
}

bool slices_begin(struct exchange *exchange)
{
    struct progress *at = &exchange->at;
    const struct selection *selection = &exchange->selection;
    uint64_t length = selection->kind == SELECTED_RANGES ? selection->ranges.items[0].length
                                                         : (uint64_t)selection->bytes;
    enum slice_state state =
        poll_slice(exchange, selection_start(selection), selection_start(selection) + length);
    if (state == SLICE_READY) {
        if (!at->inner->at.outcome.hit)
            describe_by_slice(&at->outcome, &at->inner->at.outcome);
        struct manifest manifest = manifest_read(at->object);
        reply_with(exchange, &manifest.whole, VIEW(""));
    } else if (state == SLICE_FAILED && at->inner) {
        abandon(exchange);
    } else if (state == SLICE_FAILED) {
        dispatch_fail_for_memory(exchange);
    }
    return state != SLICE_WAITING;
}

bool slices_read(struct exchange *exchange, struct iovec *pieces, size_t *count)
{
    const struct delivery *delivery = &exchange->delivery;
    enum slice_state state = poll_slice(exchange, delivery->offset, delivery->end);
    if (state == SLICE_READY) {
        weigh_slice(exchange);
        return source_read(exchange->at.inner, pieces, count);
    }
    if (state == SLICE_FAILED)
        exchange_count_pass(exchange);
    *count = 0;
    return state == SLICE_WAITING;
}

void slices_sent(struct exchange *exchange, size_t bytes)
{
    struct exchange *inner = exchange->at.inner;
    source_advance(inner, bytes);
    if (inner->delivery.offset == inner->delivery.end) {
        exchange_dispose(inner);
        exchange->at.inner = NULL;
    }
}
