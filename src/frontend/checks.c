#include "frontend/checks.h"

#include <llhttp.h>

#include "base/check.h"
#include "http/url.h"

const struct refusal REFUSE_BAD_HOST = {400, "The request needs exactly one valid Host."};
const struct refusal REFUSE_BAD_LENGTH = {400, "The length of the request's body is unclear."};
const struct refusal REFUSE_SLOW_REQUEST = {408, "The request took too long to arrive."};
const struct refusal REFUSE_LONG_TARGET = {414, "The request's target is too long."};
const struct refusal REFUSE_LARGE_HEAD = {431, "The request's header fields are too large."};
const struct refusal REFUSE_MANY_FIELDS = {431, "The request has too many header fields."};

static const struct refusal BAD_TARGET = {400, "The request's target is malformed."};
static const struct refusal LARGE_BODY = {413, "The request's body is too large."};
static const struct refusal BAD_EXPECTATION = {417, "Only 100-continue can be expected."};
static const struct refusal UNKNOWN_METHOD = {501, "The request's method is not supported."};

const struct refusal *check_method(struct view name)
{
    /* llhttp's list for HTTP, which leaves out PRI and the verbs of RTSP. */
    static const struct view known[] = {
#define METHOD(number, id, text) {#text, sizeof #text - 1},
        HTTP_METHOD_MAP(METHOD)
#undef METHOD
    };
    for (size_t i = 0; i < COUNT_OF(known); i++) {
        if (view_equals(name, known[i]))
            return view_equals(name, VIEW("CONNECT")) ? &UNKNOWN_METHOD : NULL;
    }
    return method_purges_tags(name) ? NULL : &UNKNOWN_METHOD;
}

static const struct refusal *check_target(const struct request *request)
{
    struct view target = request->target;
    if (target.len > TARGET_SIZE_MAX)
        return &REFUSE_LONG_TARGET;
    if (view_equals(target, VIEW("*")))
        return view_equals(request->method_name, VIEW("OPTIONS")) ? NULL : &BAD_TARGET;
    if (!view_starts_with(target, VIEW("/")))
        return &BAD_TARGET;
    for (size_t i = 0; i < target.len; i++) {
        unsigned char byte = (unsigned char)target.data[i];
        if (byte <= ' ' || byte > '~' || byte == '#')
            return &BAD_TARGET;
    }
    return NULL;
}

static const struct refusal *check_host(struct request *request)
{
    size_t count = fields_count(&request->fields, FIELD_HOST);
    if (count > 1 || (count == 0 && request->version == 11))
        return &REFUSE_BAD_HOST;
    if (request->host.len == 0)
        request->host = fields_get(&request->fields, FIELD_HOST);
    if (request->host.len == 0 && request->version == 10)
        return NULL;
    return url_host_is_valid(request->host) ? NULL : &REFUSE_BAD_HOST;
}

static const struct refusal *check_length(struct request *request)
{
    const struct fields *fields = &request->fields;
    uint64_t length = 0;
    if (!fields_has(fields, FIELD_CONTENT_LENGTH))
        return NULL;
    if (fields_count(fields, FIELD_CONTENT_LENGTH) > 1 ||
        !view_to_u64(fields_get(fields, FIELD_CONTENT_LENGTH), &length) || length > INT64_MAX)
        return &REFUSE_BAD_LENGTH;
    request->body_length = (int64_t)length;
    return NULL;
}

static const struct refusal *check_expectations(const struct fields *fields)
{
    for (size_t i = 0; fields_has(fields, FIELD_EXPECT) && i < fields->count; i++) {
        struct view rest = fields->items[i].value;
        struct view member;
        while (fields->items[i].id == FIELD_EXPECT && list_next(&rest, &member)) {
            if (!view_equals_nocase(member, VIEW("100-continue")))
                return &BAD_EXPECTATION;
        }
    }
    return NULL;
}

const struct refusal *check_request(struct request *request)
{
    const struct refusal *refusal = check_target(request);
    if (!refusal)
        refusal = check_host(request);
    if (!refusal)
        refusal = check_length(request);
    return refusal ? refusal : check_expectations(&request->fields);
}

const struct refusal *check_body_size(int64_t size, uint64_t limit)
{
    return limit > 0 && size > 0 && (uint64_t)size > limit ? &LARGE_BODY : NULL;
}

bool expects_continue(const struct request *request)
{
    return request->body_length != 0 && request->version > 10 &&
           fields_list_has(&request->fields, FIELD_EXPECT, VIEW("100-continue"));
}
