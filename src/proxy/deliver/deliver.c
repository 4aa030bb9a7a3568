#include "proxy/deliver/deliver.h"

#include "base/check.h"
#include "http/date.h"
#include "proxy/deliver/not_modified.h"
#include "proxy/deliver/ranges.h"
#include "proxy/route/edits.h"

/* From the source's side to the client's. */
static delivery_filter *const filters[] = {not_modified_filter, ranges_filter};

static bool wants_body(const struct answered_request *answered)
{
    return !answered->request || answered->request->method != METHOD_HEAD;
}

static void edit(struct delivery *delivery, const struct answered_request *answered)
{
    const struct origin_config *origin = &answered->config->origins[answered->decision->origin];
    struct edits edits = {&origin->response_edits, &answered->type->response_edits};
    if (!edits_exist(edits))
        return;
    /* The origin's fields go first: Via and Cache-Status are lists in the order of the hops. */
    struct buffer *block = &delivery->block;
    struct view first = delivery->reply.blocks[0];
    if (first.len > 0 && buffer_reserve(block, first.len)) {
        memmove(block->data + first.len, block->data, block->len);
        memcpy(block->data, first.data, first.len);
        block->len += first.len;
    }
    delivery->reply.blocks[0] = VIEW("");
    edits_apply(edits, block);
}

static void finish(struct delivery *delivery, const struct answered_request *answered, bool whole)
{
    outcome_add_fields(&delivery->block, answered->outcome, delivery->reply.status,
                       view_of(answered->config->server.name));
    if (answered->type)
        edit(delivery, answered);
    delivery->reply.blocks[1] = buffer_view(&delivery->block);
    if (whole && !delivery->block.failed)
        return;
    delivery_end(delivery);
    delivery->reply = (struct reply){.status = 503, .has_body = wants_body(answered)};
    buffer_clear(&delivery->synthetic.text);
    delivery->body = text_body_open(&delivery->synthetic);
}

void deliver_response(struct delivery *delivery, const struct answered_request *answered,
                      struct body *source)
{
    const struct representation *whole = &answered->whole;
    delivery->reply = (struct reply){
        .status = whole->status,
        .blocks[0] = whole->head,
        .length = status_has_body(whole->status) ? whole->length : LENGTH_UNKNOWN,
        .has_body = answered->selection->kind != SELECTED_HEAD_ONLY,
    };
    delivery->body = source;
    bool filtered = true;
    for (size_t i = 0; filtered && i < COUNT_OF(filters); i++)
        filtered = filters[i](delivery, answered);
    buffer_add(&delivery->block, answered->own);
    finish(delivery, answered, filtered);
}

/* The port that the client named was for http, so the new URL has none. */
static void add_https_location(struct buffer *block, const struct url *url)
{
    struct view host = url->host;
    const char *colon = memrchr(host.data, ':', host.len);
    if (colon && host.data[host.len - 1] != ']')
        host.len = (size_t)(colon - host.data);
    buffer_printf(block, "Location: https://%.*s%.*s\r\n", VIEW_ARGS(host), VIEW_ARGS(url->target));
}

void deliver_synthetic(struct delivery *delivery, const struct answered_request *answered,
                       const struct synthetic *synthetic, double now)
{
    struct buffer *block = &delivery->block, *text = &delivery->synthetic.text;
    if (synthetic->redirects)
        add_https_location(block, &answered->decision->client_url);
    if (synthetic->cause) {
        buffer_printf(text, "%d %.*s\n%s\n", synthetic->status,
                      VIEW_ARGS(status_reason(synthetic->status)), synthetic->cause);
        buffer_add(block, VIEW("Content-Type: text/plain; charset=utf-8\r\n"));
    }
    buffer_add(block, VIEW("Cache-Control: no-store\r\nDate: "));
    date_add(block, (int64_t)now);
    buffer_add(block, VIEW("\r\n"));
    delivery->reply = (struct reply){.status = synthetic->status,
                                     .length = (int64_t)text->len,
                                     .has_body = wants_body(answered)};
    delivery->body = text_body_open(&delivery->synthetic);
    finish(delivery, answered, !text->failed);
}

void delivery_end(struct delivery *delivery)
{
    while (delivery->body && delivery->body->ops->free)
        delivery->body = delivery->body->ops->free(delivery->body);
    delivery->body = NULL;
}
