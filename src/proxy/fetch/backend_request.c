#include "proxy/fetch/backend_request.h"

#include "proxy/route/edits.h"
#include "rfc9111/key.h"

#define WRITTEN_ANEW                                                                      \
    (FIELD_BIT(FIELD_HOST) | FIELD_BIT(FIELD_EXPECT) | FIELD_BIT(FIELD_X_FORWARDED_FOR) | \
     FIELD_BIT(FIELD_X_FORWARDED_PROTO) | FIELD_BIT(FIELD_PURGE_BARRIER))

static bool hops_left(const struct request *request, uint64_t *hops)
{
    return fields_has(&request->fields, FIELD_MAX_FORWARDS) &&
           (view_equals(request->method_name, VIEW("OPTIONS")) ||
            view_equals(request->method_name, VIEW("TRACE"))) &&
           view_to_u64(fields_get(&request->fields, FIELD_MAX_FORWARDS), hops);
}

static void add_client_fields(struct buffer *block, const struct forward *forward, uint64_t skipped)
{
    const struct fields *fields = &forward->request->fields;
    for (size_t i = 0; i < fields->count; i++) {
        const struct field *field = &fields->items[i];
        if (!(skipped & FIELD_BIT(field->id)) && !field_is_hop_by_hop(fields, field))
            block_add(block, field->name, field->value);
    }
}

/* Ignored cookies are outside the key, so the origin must not shape a stored response by them. */
static void add_heeded_cookies(struct buffer *block, const struct forward *forward)
{
    size_t start = block->len;
    buffer_add(block, VIEW("Cookie: "));
    size_t value_start = block->len;
    key_add_cookies(block, forward->request, &forward->route->type->key);
    if (block->len == value_start)
        block->len = start;
    else
        buffer_add(block, VIEW("\r\n"));
}

static void add_forwarded_for(struct buffer *block, const struct forward *forward)
{
    const struct fields *fields = &forward->request->fields;
    buffer_add(block, VIEW("X-Forwarded-For: "));
    for (size_t i = 0; i < fields->count; i++) {
        if (fields->items[i].id == FIELD_X_FORWARDED_FOR && fields->items[i].value.len > 0) {
            buffer_add(block, fields->items[i].value);
            buffer_add(block, VIEW(", "));
        }
    }
    buffer_add(block, view_of(format_ip(forward->client->peer).text));
    buffer_add(block, VIEW("\r\n"));
}

static void add_own_fields(struct buffer *block, const struct forward *forward)
{
    struct view name = view_of(forward->config->server.name);
    unsigned version = forward->request->version;
    if (forward->client->peer)
        add_forwarded_for(block, forward);
    block_add(block, VIEW("X-Forwarded-Proto"),
              forward->client->secure ? VIEW("https") : VIEW("http"));
    buffer_add(block, view_of(version == 20   ? "Via: 2 "
                              : version == 10 ? "Via: 1.0 "
                                              : "Via: 1.1 "));
    buffer_add(block, name);
    buffer_add(block, VIEW("\r\nCDN-Loop: "));
    buffer_add(block, name);
    buffer_add(block, VIEW("; instance="));
    buffer_add(block, view_of(forward->instance));
    buffer_add(block, VIEW("\r\n"));
}

void forward_add_fields(struct buffer *block, const struct forward *forward)
{
    const struct request *request = forward->request;
    const struct type_config *type = forward->route->type;
    uint64_t skipped = WRITTEN_ANEW | (forward->for_cache ? ANSWERED_BY_CACHE : 0), hops;
    if (is_get_or_head(request) && type->key.ignore_cookies.count > 0) {
        skipped |= FIELD_BIT(FIELD_COOKIE);
        add_heeded_cookies(block, forward);
    }
    if (hops_left(request, &hops) && hops > 0) {
        skipped |= FIELD_BIT(FIELD_MAX_FORWARDS);
        buffer_printf(block, "Max-Forwards: %ju\r\n", (uintmax_t)(hops - 1));
    }
    add_client_fields(block, forward, skipped);
    add_own_fields(block, forward);
    const struct origin_config *origin = &forward->config->origins[forward->route->origin];
    edits_apply((struct edits){&origin->request_edits, &type->request_edits}, block);
}

bool forward_has_looped(const struct request *request, const char *instance)
{
    const struct fields *fields = &request->fields;
    if (!fields_has(fields, FIELD_CDN_LOOP))
        return false;
    for (size_t i = 0; i < fields->count; i++) {
        struct view value = fields->items[i].value;
        if (fields->items[i].id == FIELD_CDN_LOOP && value.len > 0 &&
            memmem(value.data, value.len, instance, strlen(instance)))
            return true;
    }
    return false;
}

bool forward_ends_here(const struct request *request)
{
    uint64_t hops;
    return hops_left(request, &hops) && hops == 0;
}
