#include "frontend/http2_head.h"

#include "http/url.h"

enum {
    FIELD_OVERHEAD = 32, /* RFC 9113 §6.5.2 */
    ANSWERED_SIZE_MAX = 4 * HEAD_SIZE_MAX,
};

struct pair {
    nghttp2_rcbuf *name;
    nghttp2_rcbuf *value;
};

static struct view text_of(nghttp2_rcbuf *counted)
{
    nghttp2_vec bytes = nghttp2_rcbuf_get_buf(counted);
    return (struct view){(const char *)bytes.base, bytes.len};
}

static struct pair pair_at(const struct http2_head *head, size_t offset)
{
    struct pair pair;
    memcpy(&pair, head->pairs.data + offset, sizeof pair);
    return pair;
}

bool http2_head_add(struct http2_head *head, nghttp2_rcbuf *name, nghttp2_rcbuf *value)
{
    struct pair pair = {name, value};
    head->size += text_of(name).len + text_of(value).len + FIELD_OVERHEAD;
    if (head->size > HEAD_SIZE_MAX)
        return head->size <= ANSWERED_SIZE_MAX;
    buffer_add(&head->pairs, (struct view){(const char *)&pair, sizeof pair});
    if (!head->pairs.failed) {
        nghttp2_rcbuf_incref(name);
        nghttp2_rcbuf_incref(value);
    }
    return true;
}

static void read_pseudo_field(struct request *request, struct view name, struct view value)
{
    if (view_equals(name, VIEW(":method"))) {
        request->method_name = value;
        request->method = method_of(value);
    } else if (view_equals(name, VIEW(":path"))) {
        request->target = value;
    } else if (view_equals(name, VIEW(":authority"))) {
        request->host = value;
    }
}

/* HTTP/1 allows only one Cookie line (RFC 9113 §8.2.3). */
static void add_cookie(struct buffer *cookie, struct view pair)
{
    if (cookie->len > 0 && pair.len > 0)
        buffer_add(cookie, VIEW("; "));
    buffer_add(cookie, pair);
}

static bool read_fields(struct http2_head *head, struct request *request)
{
    for (size_t offset = 0; offset < head->pairs.len; offset += sizeof(struct pair)) {
        struct pair pair = pair_at(head, offset);
        struct view name = text_of(pair.name);
        struct view value = text_of(pair.value);
        if (view_starts_with(name, VIEW(":")))
            read_pseudo_field(request, name, value);
        else if (view_equals(name, VIEW("cookie")))
            add_cookie(&head->cookie, value);
        else if (!fields_add(&request->fields, name, value))
            return false;
    }
    return head->cookie.len == 0 ||
           fields_add(&request->fields, VIEW("cookie"), buffer_view(&head->cookie));
}

const struct refusal *http2_head_read(struct http2_head *head, struct request *request)
{
    static const struct refusal no_memory = {503, "The proxy is out of memory."};
    if (!read_fields(head, request))
        return &REFUSE_MANY_FIELDS;
    if (head->size > HEAD_SIZE_MAX)
        return &REFUSE_LARGE_HEAD;
    if (head->pairs.failed || head->cookie.failed)
        return &no_memory;
    if (request->host.len > 0 && fields_has(&request->fields, FIELD_HOST) &&
        !view_equals_nocase(
            url_without_default_port(request->host, true),
            url_without_default_port(fields_get(&request->fields, FIELD_HOST), true)))
        return &REFUSE_BAD_HOST;
    const struct refusal *refusal = check_method(request->method_name);
    return refusal ? refusal : check_request(request);
}

void http2_head_clear(struct http2_head *head)
{
    for (size_t offset = 0; offset < head->pairs.len; offset += sizeof(struct pair)) {
        struct pair pair = pair_at(head, offset);
        nghttp2_rcbuf_decref(pair.name);
        nghttp2_rcbuf_decref(pair.value);
    }
    buffer_clear(&head->pairs);
    buffer_clear(&head->cookie);
    head->size = 0;
}

void http2_head_release(struct http2_head *head)
{
    http2_head_clear(head);
    buffer_free(&head->pairs);
    buffer_free(&head->cookie);
}
