#include "proxy/deliver/head.h"

#include <stdio.h>

#include "base/hash.h"
#include "http/date.h"
#include "proxy/route/edits.h"
#include "rfc9111/conditional.h"

static void add_cache_status(struct buffer *out, const struct outcome *outcome, int status)
{
    if (outcome->hit) {
        buffer_add(out, VIEW("; hit"));
    } else if (outcome->forward) {
        buffer_add(out, VIEW("; fwd="));
        buffer_add(out, view_of(outcome->forward));
    }
    if (outcome->origin_status != 0 && outcome->origin_status != status) {
        buffer_add(out, VIEW("; fwd-status="));
        buffer_add_number(out, outcome->origin_status);
    }
    if (outcome->stored)
        buffer_add(out, VIEW("; stored"));
    if (outcome->collapsed)
        buffer_add(out, VIEW("; collapsed"));
    if (outcome->has_ttl) {
        buffer_add(out, VIEW("; ttl="));
        buffer_add_number(out, outcome->validity.ttl);
    }
    if (outcome->detail) {
        buffer_add(out, VIEW("; detail="));
        buffer_add(out, view_of(outcome->detail));
    }
}

static void add_own_fields(struct exchange *exchange)
{
    const struct progress *at = &exchange->at;
    struct buffer *out = &exchange->block;
    struct view name = view_of(at->ref->generation->config->server.name);
    if (at->outcome.has_age) {
        buffer_add(out, VIEW("Age: "));
        buffer_add_number(out, at->outcome.validity.age);
        buffer_add(out, VIEW("\r\n"));
    }
    buffer_add(out, VIEW("Via: 1.1 "));
    buffer_add(out, name);
    buffer_add(out, VIEW("\r\nCache-Status: "));
    buffer_add(out, name);
    add_cache_status(out, &at->outcome, at->reply.status);
    buffer_add(out, VIEW("\r\n"));
}

static void edit(struct exchange *exchange)
{
    struct progress *at = &exchange->at;
    if (!at->type)
        return;
    const struct origin_config *origin = &at->ref->generation->config->origins[at->route.origin];
    struct edits edits = {&origin->response_edits, &at->type->response_edits};
    if (!edits_exist(edits))
        return;
    /* The origin's fields go first: Via and Cache-Status are lists in the order of the hops. */
    struct buffer *block = &exchange->block;
    struct view first = at->reply.blocks[0];
    if (first.len > 0 && buffer_reserve(block, first.len)) {
        memmove(block->data + first.len, block->data, block->len);
        memcpy(block->data, first.data, first.len);
        block->len += first.len;
    }
    at->reply.blocks[0] = VIEW("");
    edits_apply(edits, block);
}

static void finish(struct exchange *exchange)
{
    struct progress *at = &exchange->at;
    add_own_fields(exchange);
    edit(exchange);
    at->reply.blocks[1] = buffer_view(&exchange->block);
    at->final = true;
    if (exchange->block.failed || exchange->delivery.texts.failed) {
        at->reply = (struct reply){.status = 503, .has_body = !at->head_only};
        buffer_clear(&exchange->delivery.texts);
        delivery_start_text(&exchange->delivery);
    }
}

static void add_fields_but(struct buffer *block, const struct fields *fields, uint64_t skipped)
{
    for (size_t i = 0; i < fields->count; i++)
        if (!(skipped & FIELD_BIT(fields->items[i].id)))
            block_add(block, fields->items[i].name, fields->items[i].value);
}

static void start_parts(struct exchange *exchange, const struct fields *fields, uint64_t length)
{
    /* Keyed, so that no stored body can have been written to contain it. */
    char boundary[17];
    double seed = exchange->at.started;
    snprintf(boundary, sizeof boundary, "%016jx",
             (uintmax_t)hash_keyed((struct view){(const char *)&seed, sizeof seed}));
    add_fields_but(&exchange->block, fields,
                   FIELD_BIT(FIELD_CONTENT_RANGE) | FIELD_BIT(FIELD_CONTENT_TYPE));
    buffer_printf(&exchange->block, "Content-Type: multipart/byteranges; boundary=%s\r\n",
                  boundary);
    exchange->at.reply.length =
        delivery_start_parts(&exchange->delivery, &exchange->selection.ranges, length,
                             fields_get(fields, FIELD_CONTENT_TYPE), view_of(boundary));
}

/* For the selections that send other fields than the response's own. */
static void reshape(struct exchange *exchange, const struct representation *whole)
{
    struct reply *reply = &exchange->at.reply;
    struct buffer *block = &exchange->block;
    const struct selection *selection = &exchange->selection;
    struct field items[FIELDS_MAX];
    struct fields fields = FIELDS_ON(items);
    block_parse(whole->head, &fields); /* the selection was made from these, so they fit */
    reply->blocks[0] = VIEW("");
    reply->length = selection->bytes;

    if (selection->kind == SELECTED_NOT_MODIFIED) {
        *reply = (struct reply){.status = 304, .length = LENGTH_UNKNOWN};
        conditional_add_304_fields(block, &fields);
        if (!exchange->at.outcome.has_age)
            add_fields_but(block, &fields, ~FIELD_BIT(FIELD_AGE));
    } else if (selection->kind == SELECTED_UNSATISFIABLE) {
        reply->status = 416;
        add_fields_but(block, &fields, ~(FIELD_BIT(FIELD_DATE) | FIELD_BIT(FIELD_SET_COOKIE)));
        buffer_printf(block, "Content-Range: bytes */%jd\r\n", (intmax_t)whole->length);
    } else if (selection->ranges.count == 1) {
        reply->status = 206;
        add_fields_but(block, &fields, FIELD_BIT(FIELD_CONTENT_RANGE));
        delivery_add_content_range(block, selection->ranges.items[0], (uint64_t)whole->length);
    } else {
        reply->status = 206;
        start_parts(exchange, &fields, (uint64_t)whole->length);
    }
}

void reply_with(struct exchange *exchange, const struct representation *whole, struct view own)
{
    const struct selection *selection = &exchange->selection;
    exchange->at.reply = (struct reply){
        .status = whole->status,
        .blocks[0] = whole->head,
        .length = status_has_body(whole->status) ? whole->length : LENGTH_UNKNOWN,
        .has_body = selection->kind != SELECTED_HEAD_ONLY,
    };
    delivery_start_span(&exchange->delivery, selection);
    if (selection->kind != SELECTED_WHOLE && selection->kind != SELECTED_HEAD_ONLY)
        reshape(exchange, whole);
    buffer_add(&exchange->block, own);
    finish(exchange);
}

void reply_own(struct exchange *exchange, int status, const char *cause)
{
    struct buffer *block = &exchange->block, *text = &exchange->delivery.texts;
    if (cause) {
        buffer_printf(text, "%d %.*s\n%s\n", status, VIEW_ARGS(status_reason(status)), cause);
        buffer_add(block, VIEW("Content-Type: text/plain; charset=utf-8\r\n"));
    }
    buffer_add(block, VIEW("Cache-Control: no-store\r\nDate: "));
    date_add(block, (int64_t)clock_now().wall);
    buffer_add(block, VIEW("\r\n"));
    exchange->at.reply = (struct reply){.status = status,
                                        .length = delivery_start_text(&exchange->delivery),
                                        .has_body = !exchange->at.head_only};
    finish(exchange);
}
