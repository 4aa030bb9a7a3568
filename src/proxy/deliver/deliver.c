#include "proxy/deliver/deliver.h"

#include "base/check.h"
#include "http/date.h"
#include "proxy/deliver/error_page.h"
#include "proxy/deliver/hide_tags.h"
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
    const struct decision *decision = answered->decision;
    struct edits edits = {.rules = decision->rules};
    if (answered->type) {
        edits.origin = &answered->config->origins[decision->origin].response_edits;
        edits.type = &answered->type->response_edits;
    }
    if (!edits_exist(&edits))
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
    edits_apply(&edits, block,
                &(struct expansion){&answered->config->server, answered->request, answered->client,
                                    &decision->client_url, decision->client_url.target});
}

static void finish(struct delivery *delivery, const struct answered_request *answered, bool whole)
{
    outcome_add_fields(&delivery->block, answered->outcome, delivery->reply.status,
                       view_of(answered->config->server.name));
    edit(delivery, answered);
    delivery->reply.blocks[1] = buffer_view(&delivery->block);
    if (whole && !delivery->block.failed)
        return;
    delivery_end(delivery);
    delivery->reply = (struct reply){.status = 503, .has_body = wants_body(answered)};
    delivery->body = text_body_open(&delivery->synthetic, VIEW(""));
}

/* A body of the proxy's own. */
struct content {
    struct view type; /* empty for none */
    struct view bytes;
};

static void deliver_content(struct delivery *delivery, const struct answered_request *answered,
                            int status, struct content content, double now)
{
    struct buffer *block = &delivery->block;
    bool has_body = status_has_body(status);
    if (!has_body || status == 205)
        content = (struct content){0};
    if (content.type.len > 0)
        block_add(block, VIEW("Content-Type"), content.type);
    buffer_add(block, VIEW("Cache-Control: no-store\r\n"));
    date_add_field(block, now);
    delivery->reply =
        (struct reply){.status = status,
                       .length = has_body ? (int64_t)content.bytes.len : LENGTH_UNKNOWN,
                       .has_body = has_body && wants_body(answered)};
    delivery->body = text_body_open(&delivery->synthetic, content.bytes);
    finish(delivery, answered, !delivery->synthetic.text.failed);
}

static const struct error_page *page_for(const struct answered_request *answered, int status)
{
    int origin = answered->decision->origin;
    if (status < 400 || !answered->request || origin < 0)
        return NULL;
    return error_page_find(&answered->config->origins[origin], status);
}

static struct content content_of_page(const struct error_page *page)
{
    return (struct content){view_of(page->content_type), page->body};
}

/* The origin's body is left unread, as it is for HEAD. */
static void deliver_page(struct delivery *delivery, const struct answered_request *answered,
                         const struct error_page *page, double now)
{
    error_page_add_kept_fields(&delivery->block, answered->whole.head);
    error_page_add_kept_fields(&delivery->block, answered->own);
    deliver_content(delivery, answered, answered->whole.status, content_of_page(page), now);
}

void deliver_response(struct delivery *delivery, const struct answered_request *answered,
                      struct body *source, double now)
{
    const struct representation *whole = &answered->whole;
    const struct error_page *page = page_for(answered, whole->status);
    if (page) {
        deliver_page(delivery, answered, page, now);
        return;
    }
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
    const struct origin_config *origin = &answered->config->origins[answered->decision->origin];
    if (hides_tags(origin, answered->is_for_child))
        hide_tags(delivery, origin);
    finish(delivery, answered, filtered);
}

static struct content content_of(const struct synthetic *synthetic, struct buffer *text)
{
    if (synthetic->content_type.len > 0)
        return (struct content){synthetic->content_type, synthetic->body};
    if (!synthetic->cause)
        return (struct content){0};
    buffer_printf(text, "%d %.*s\n%s\n", synthetic->status,
                  VIEW_ARGS(status_reason(synthetic->status)), synthetic->cause);
    return (struct content){VIEW("text/plain; charset=utf-8"), buffer_view(text)};
}

void deliver_synthetic(struct delivery *delivery, const struct answered_request *answered,
                       const struct synthetic *synthetic, double now)
{
    struct buffer *block = &delivery->block;
    if (synthetic->location.len > 0)
        block_add(block, VIEW("Location"), synthetic->location);
    if (synthetic->retry_after > 0)
        buffer_printf(block, "Retry-After: %u\r\n", synthetic->retry_after);
    const struct error_page *page = synthetic->by_rule || answered->decision->purges_for
                                        ? NULL
                                        : page_for(answered, synthetic->status);
    struct content content =
        page ? content_of_page(page) : content_of(synthetic, &delivery->synthetic.text);
    deliver_content(delivery, answered, synthetic->status, content, now);
}

void delivery_end(struct delivery *delivery)
{
    while (delivery->body && delivery->body->ops->free)
        delivery->body = delivery->body->ops->free(delivery->body);
    delivery->body = NULL;
}
