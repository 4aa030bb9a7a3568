#include "proxy/slices.h"

#include <stdio.h>

#include "proxy/dispatch.h"
#include "proxy/forward.h"
#include "proxy/manifest.h"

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
    struct exchange *inner = exchange_open(exchange->worker, outer->lease, &outer->client, now);
    if (!inner)
        return NULL;
    if (!route_slice(inner, outer, offset)) {
        exchange_dispose(inner);
        return NULL;
    }
    inner->at.sender = outer->sender;
    inner->at.type = outer->type;
    inner->at.own_fetch = outer->final ? OWN_FETCH_NONE : outer->own_fetch;
    ask(inner, outer->request, offset, end, now);
    return inner;
}

enum slice_state slices_poll(struct exchange *exchange, uint64_t offset, uint64_t end)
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

bool slices_read(struct exchange *exchange, struct iovec *pieces, size_t *count)
{
    enum slice_state state =
        slices_poll(exchange, exchange->delivery.offset, exchange->delivery.end);
    if (state == SLICE_READY)
        return exchange_body(exchange->at.inner, pieces, count) != BODY_FAILED;
    *count = 0;
    return state == SLICE_WAITING;
}

void slices_sent(struct exchange *exchange, size_t bytes)
{
    struct exchange *inner = exchange->at.inner;
    exchange_sent(inner, bytes);
    if (inner->delivery.offset == inner->delivery.end) {
        exchange_dispose(inner);
        exchange->at.inner = NULL;
    }
}
