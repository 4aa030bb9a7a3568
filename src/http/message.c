#include "http/message.h"

#include <stdlib.h>

#include "base/check.h"

#define STATUS(code, phrase) [code] = {phrase, sizeof(phrase) - 1}

static const struct view reasons[] = {
    STATUS(100, "Continue"),
    STATUS(101, "Switching Protocols"),
    STATUS(102, "Processing"),
    STATUS(103, "Early Hints"),
    STATUS(200, "OK"),
    STATUS(201, "Created"),
    STATUS(202, "Accepted"),
    STATUS(203, "Non-Authoritative Information"),
    STATUS(204, "No Content"),
    STATUS(205, "Reset Content"),
    STATUS(206, "Partial Content"),
    STATUS(207, "Multi-Status"),
    STATUS(208, "Already Reported"),
    STATUS(226, "IM Used"),
    STATUS(300, "Multiple Choices"),
    STATUS(301, "Moved Permanently"),
    STATUS(302, "Found"),
    STATUS(303, "See Other"),
    STATUS(304, "Not Modified"),
    STATUS(305, "Use Proxy"),
    STATUS(307, "Temporary Redirect"),
    STATUS(308, "Permanent Redirect"),
    STATUS(400, "Bad Request"),
    STATUS(401, "Unauthorized"),
    STATUS(402, "Payment Required"),
    STATUS(403, "Forbidden"),
    STATUS(404, "Not Found"),
    STATUS(405, "Method Not Allowed"),
    STATUS(406, "Not Acceptable"),
    STATUS(407, "Proxy Authentication Required"),
    STATUS(408, "Request Timeout"),
    STATUS(409, "Conflict"),
    STATUS(410, "Gone"),
    STATUS(411, "Length Required"),
    STATUS(412, "Precondition Failed"),
    STATUS(413, "Content Too Large"),
    STATUS(414, "URI Too Long"),
    STATUS(415, "Unsupported Media Type"),
    STATUS(416, "Range Not Satisfiable"),
    STATUS(417, "Expectation Failed"),
    STATUS(421, "Misdirected Request"),
    STATUS(422, "Unprocessable Content"),
    STATUS(423, "Locked"),
    STATUS(424, "Failed Dependency"),
    STATUS(425, "Too Early"),
    STATUS(426, "Upgrade Required"),
    STATUS(428, "Precondition Required"),
    STATUS(429, "Too Many Requests"),
    STATUS(431, "Request Header Fields Too Large"),
    STATUS(451, "Unavailable For Legal Reasons"),
    STATUS(500, "Internal Server Error"),
    STATUS(501, "Not Implemented"),
    STATUS(502, "Bad Gateway"),
    STATUS(503, "Service Unavailable"),
    STATUS(504, "Gateway Timeout"),
    STATUS(505, "HTTP Version Not Supported"),
    STATUS(506, "Variant Also Negotiates"),
    STATUS(507, "Insufficient Storage"),
    STATUS(508, "Loop Detected"),
    STATUS(510, "Not Extended"),
    STATUS(511, "Network Authentication Required"),
};

enum method method_of(struct view name)
{
    if (view_equals(name, VIEW("GET")))
        return METHOD_GET;
    if (view_equals(name, VIEW("HEAD")))
        return METHOD_HEAD;
    return view_equals(name, VIEW("POST")) ? METHOD_POST : METHOD_OTHER;
}

static bool is_among(struct view name, const char *const *names, size_t count)
{
    for (size_t i = 0; i < count; i++)
        if (view_equals(name, view_of(names[i])))
            return true;
    return false;
}

bool method_is_safe(struct view name)
{
    static const char *const safe[] = {"GET",      "HEAD",   "OPTIONS", "TRACE",
                                       "PROPFIND", "REPORT", "SEARCH",  "QUERY"};
    return is_among(name, safe, COUNT_OF(safe));
}

bool method_purges_tags(struct view name)
{
    return view_equals(name, VIEW("BAN")) || view_equals(name, VIEW("PURGEKEYS"));
}

bool method_is_idempotent(struct view name)
{
    static const char *const unsafe[] = {"PUT", "DELETE"};
    return method_is_safe(name) || is_among(name, unsafe, COUNT_OF(unsafe));
}

struct view status_reason(int status)
{
    return status >= 0 && (size_t)status < COUNT_OF(reasons) ? reasons[status] : (struct view){0};
}

bool request_max_forwards(const struct request *request, uint64_t *hops)
{
    return fields_has(&request->fields, FIELD_MAX_FORWARDS) &&
           (view_equals(request->method_name, VIEW("OPTIONS")) ||
            view_equals(request->method_name, VIEW("TRACE"))) &&
           view_to_u64(fields_get(&request->fields, FIELD_MAX_FORWARDS), hops);
}

bool status_has_body(int status)
{
    return status >= 200 && status != 204 && status != 304;
}

static struct view keep(struct buffer *bytes, struct view text)
{
    struct view copy = {bytes->data + bytes->len, text.len};
    buffer_add(bytes, text);
    return copy;
}

struct request *request_copy(const struct request *request)
{
    const struct fields *fields = &request->fields;
    size_t size = request->method_name.len + request->host.len + request->target.len;
    for (size_t i = 0; i < fields->count; i++)
        size += fields->items[i].name.len + fields->items[i].value.len;

    struct request *copy = malloc(sizeof *copy + fields->count * sizeof(struct field) + size);
    if (!copy)
        return NULL;
    struct field *items = (struct field *)(copy + 1);
    struct buffer bytes = buffer_on((char *)(items + fields->count), size);

    *copy = *request;
    copy->method_name = keep(&bytes, request->method_name);
    copy->host = keep(&bytes, request->host);
    copy->target = keep(&bytes, request->target);
    copy->fields.items = items;
    copy->fields.capacity = fields->count;
    for (size_t i = 0; i < fields->count; i++) {
        items[i].id = fields->items[i].id;
        items[i].name = keep(&bytes, fields->items[i].name);
        items[i].value = keep(&bytes, fields->items[i].value);
    }
    return copy;
}
