/* llhttp is given only whole lines that end in CRLF. That keeps out the bare line feeds that it
 * would accept, bounds what it sees, and lets fields point straight into the input. */
#include "frontend/http1_parser.h"

#include "base/check.h"
#include "http/url.h"

enum {
    REQUEST_LINE_MAX = TARGET_SIZE_MAX + 64,
    FRAMING_LINE_MAX = 8 * 1024,
    CONNECTION_OPTIONS_MAX = 1024,
};

static const struct refusal BAD_LINE_END = {400, "Each line must end with CR and LF."};
static const struct refusal BAD_REQUEST_LINE = {400, "The request line is malformed."};
static const struct refusal BAD_FIELD = {400, "A header field is malformed."};
static const struct refusal BAD_CHUNK = {400, "The request's chunked body is malformed."};
static const struct refusal TEXTUAL_HTTP2 = {400, "HTTP/2 has no request line."};
static const struct refusal MANY_OPTIONS = {431, "The request's Connection field is too long."};
static const struct refusal UNKNOWN_CODING = {501, "Only the chunked transfer coding is known."};
static const struct refusal UNKNOWN_VERSION = {505, "This version of HTTP is not supported."};

static int on_chunk_header(llhttp_t *llhttp)
{
    struct http1_parser *parser = llhttp->data;
    parser->data_left = llhttp->content_length;
    return 0;
}

static int on_message_complete(llhttp_t *llhttp)
{
    struct http1_parser *parser = llhttp->data;
    parser->complete = true;
    return 0;
}

static const llhttp_settings_t settings = {
    .on_chunk_header = on_chunk_header,
    .on_message_complete = on_message_complete,
};

static bool execute(struct http1_parser *parser, struct view bytes)
{
    parser->llhttp.data = parser;
    llhttp_errno_t error = llhttp_execute(&parser->llhttp, bytes.data, bytes.len);
    return error == HPE_OK || (error == HPE_PAUSED_UPGRADE && parser->complete);
}

/* Takes a line off a head whose line ends have been checked. */
static struct view next_line(struct view *rest)
{
    const char *end = memchr(rest->data, '\n', rest->len);
    struct view line = {rest->data, (size_t)(end - rest->data) - 1};
    *rest = view_skip(*rest, line.len + 2);
    return line;
}

static bool is_digit(char c)
{
    return c >= '0' && c <= '9';
}

static const struct refusal *parse_request_line(struct view line, struct request *request)
{
    request->method_name = view_split(&line, ' ');
    request->method = method_of(request->method_name);
    request->target = view_split(&line, ' ');
    if (request->target.len > TARGET_SIZE_MAX)
        return &REFUSE_LONG_TARGET;
    if (request->target.len == 0 || line.len != sizeof "HTTP/1.1" - 1 ||
        !is_token(request->method_name))
        return &BAD_REQUEST_LINE;
    const struct refusal *refusal = check_method(request->method_name);
    if (refusal)
        return refusal;
    if (!view_starts_with(line, VIEW("HTTP/")) || !is_digit(line.data[5]) || line.data[6] != '.' ||
        !is_digit(line.data[7]))
        return &BAD_REQUEST_LINE;
    request->version = (unsigned)(line.data[5] - '0') * 10 + (unsigned)(line.data[7] - '0');
    if (request->version == 20)
        return &TEXTUAL_HTTP2;
    return request->version == 10 || request->version == 11 ? NULL : &UNKNOWN_VERSION;
}

/* Looks at each byte once, however slowly they come. Sets `size` if the head is all there. */
static const struct refusal *find_head(struct http1_parser *parser, struct view input, size_t *size)
{
    input = view_head(input, HEAD_SIZE_MAX);
    const char *limit = input.data + input.len;
    const char *end = input.data + parser->scanned;
    for (; (end = memchr(end, '\n', (size_t)(limit - end))); end++) {
        if (end == input.data || end[-1] != '\r')
            return &BAD_LINE_END;
        if (end - input.data > 2 && end[-2] == '\n') {
            *size = (size_t)(end - input.data) + 1;
            parser->scanned = 0;
            return NULL;
        }
    }
    return NULL;
}

/* Refuses early, so that a client speaking something else is not left waiting. */
static const struct refusal *check_partial_head(struct http1_parser *parser, struct view input,
                                                struct request *request)
{
    size_t seen_before = parser->scanned;
    parser->scanned = input.len;
    if (!is_token(view_head(input, 1)) && !view_equals(input, VIEW("\r")))
        return &BAD_REQUEST_LINE;
    const char *end = memchr(input.data, '\n', view_head(input, REQUEST_LINE_MAX).len);
    if (!end)
        return input.len >= REQUEST_LINE_MAX ? &REFUSE_LONG_TARGET : NULL;
    if (input.len >= HEAD_SIZE_MAX)
        return &REFUSE_LARGE_HEAD;
    return end >= input.data + seen_before ? parse_request_line(next_line(&input), request) : NULL;
}

static bool is_folded(struct view line)
{
    return line.len > 0 && (line.data[0] == ' ' || line.data[0] == '\t');
}

static const struct refusal *split_fields(struct view rest, struct fields *fields)
{
    for (struct view line = next_line(&rest); line.len > 0; line = next_line(&rest)) {
        const char *colon = memchr(line.data, ':', line.len);
        if (!colon || colon == line.data || is_folded(line))
            return &BAD_FIELD;
        struct view name = view_head(line, (size_t)(colon - line.data));
        if (!fields_add(fields, name, view_skip(line, name.len + 1)))
            return &REFUSE_MANY_FIELDS;
    }
    return NULL;
}

/* The URL's host overrules Host (RFC 9112 §3.2.2), so that no later step can see two. */
static const struct refusal *adopt_absolute_target(struct http1_head *head)
{
    struct request *request = &head->request;
    struct url url;
    if (!url_parse(request->target, &url) || view_has(request->target, '#'))
        return &BAD_REQUEST_LINE;
    for (size_t i = 0; i < request->fields.count; i++) {
        if (head->fields[i].id != FIELD_HOST)
            continue;
        if (!url_host_is_valid(head->fields[i].value))
            return &REFUSE_BAD_HOST;
        head->fields[i].value = url.host;
    }
    struct buffer target = buffer_on(head->target, sizeof head->target);
    if (url.target.len == 0 && view_equals(request->method_name, VIEW("OPTIONS")))
        buffer_add_char(&target, '*'); /* RFC 9112 §3.2.4 */
    else if (!view_starts_with(url.target, VIEW("/")))
        buffer_add_char(&target, '/');
    buffer_add(&target, url.target);
    CHECK(target.borrowed);
    request->host = url.host;
    request->target = buffer_view(&target);
    return NULL;
}

static const struct refusal *check_coding(const struct http1_parser *parser,
                                          struct request *request)
{
    const struct fields *fields = &request->fields;
    if (!fields_has(fields, FIELD_TRANSFER_ENCODING))
        return NULL;
    if (request->version == 10 || fields_has(fields, FIELD_CONTENT_LENGTH) ||
        !(parser->llhttp.flags & F_CHUNKED) || fields_count(fields, FIELD_TRANSFER_ENCODING) > 1)
        return &REFUSE_BAD_LENGTH;
    if (!view_equals_nocase(fields_get(fields, FIELD_TRANSFER_ENCODING), VIEW("chunked")))
        return &UNKNOWN_CODING;
    request->body_length = LENGTH_UNKNOWN;
    return NULL;
}

static const struct refusal *run_llhttp(struct http1_parser *parser, const struct request *request,
                                        struct view bytes)
{
    llhttp_init(&parser->llhttp, HTTP_REQUEST, &settings);
    parser->complete = false;
    /* llhttp takes only the methods that it knows. */
    if (request->method == METHOD_OTHER && method_purges_tags(request->method_name)) {
        execute(parser, VIEW("PURGE"));
        bytes = view_skip(bytes, request->method_name.len);
    }
    if (execute(parser, bytes))
        return NULL;
    switch (llhttp_get_errno(&parser->llhttp)) {
    case HPE_INVALID_URL:
        return &BAD_REQUEST_LINE;
    case HPE_INVALID_CONTENT_LENGTH:
    case HPE_UNEXPECTED_CONTENT_LENGTH:
    case HPE_INVALID_TRANSFER_ENCODING:
        return &REFUSE_BAD_LENGTH;
    default:
        return &BAD_FIELD;
    }
}

/* Each field is looked for among them, so their cost is their size times the number of fields. */
static const struct refusal *check_connection_options(const struct fields *fields)
{
    size_t size = 0;
    for (size_t i = 0; fields_has(fields, FIELD_CONNECTION) && i < fields->count; i++)
        size += fields->items[i].id == FIELD_CONNECTION ? fields->items[i].value.len : 0;
    return size > CONNECTION_OPTIONS_MAX ? &MANY_OPTIONS : NULL;
}

static void read_connection_options(struct http1_head *head)
{
    struct request *request = &head->request;
    const struct fields *fields = &request->fields;
    head->keep_alive = request->version == 11;
    if (!fields_has(fields, FIELD_CONNECTION))
        return;
    head->keep_alive =
        !fields_list_has(fields, FIELD_CONNECTION, VIEW("close")) &&
        (head->keep_alive || fields_list_has(fields, FIELD_CONNECTION, VIEW("keep-alive")));
    request->websocket = request->method == METHOD_GET && request->version == 11 &&
                         request->body_length == 0 &&
                         fields_list_has(fields, FIELD_UPGRADE, VIEW("websocket")) &&
                         fields_list_has(fields, FIELD_CONNECTION, VIEW("upgrade"));
}

static const struct refusal *parse_whole_head(struct http1_parser *parser, struct view bytes,
                                              struct http1_head *head)
{
    struct request *request = &head->request;
    struct view rest = bytes;
    const struct refusal *refusal = parse_request_line(next_line(&rest), request);
    if (!refusal)
        refusal = run_llhttp(parser, request, bytes);
    if (!refusal)
        refusal = split_fields(rest, &request->fields);
    if (!refusal && request->target.data[0] != '/' && request->target.data[0] != '*')
        refusal = adopt_absolute_target(head);
    if (!refusal)
        refusal = check_request(request);
    if (!refusal)
        refusal = check_coding(parser, request);
    if (!refusal)
        refusal = check_connection_options(&request->fields);
    if (refusal)
        return refusal;
    /* Two readings of where a request ends are how one is smuggled inside another. */
    parser->data_left = request->body_length > 0 ? (uint64_t)request->body_length : 0;
    if (parser->complete != (request->body_length == 0) ||
        parser->data_left != parser->llhttp.content_length)
        return &REFUSE_BAD_LENGTH;
    parser->framing = 0;
    read_connection_options(head);
    head->complete = true;
    return NULL;
}

const struct refusal *http1_parse_head(struct http1_parser *parser, struct view *input,
                                       struct http1_head *head)
{
    head->complete = false;
    head->request = (struct request){.fields = FIELDS_ON(head->fields)};
    while (view_starts_with(*input, VIEW("\r\n"))) {
        *input = view_skip(*input, 2);
        parser->scanned = 0;
    }
    if (input->len == 0)
        return NULL;
    size_t size = 0;
    const struct refusal *refusal = find_head(parser, *input, &size);
    if (refusal || size == 0)
        return refusal ? refusal : check_partial_head(parser, *input, &head->request);
    struct view bytes = view_head(*input, size);
    *input = view_skip(*input, size);
    return parse_whole_head(parser, bytes, head);
}

const struct refusal *http1_parse_body(struct http1_parser *parser, struct view *input,
                                       struct view *data)
{
    *data = (struct view){0};
    while (parser->data_left == 0 && !parser->complete && input->len > 0) {
        const char *end = memchr(input->data, '\n', view_head(*input, FRAMING_LINE_MAX).len);
        if (!end)
            return input->len >= FRAMING_LINE_MAX ? &BAD_CHUNK : NULL;
        struct view line = view_head(*input, (size_t)(end - input->data) + 1);
        parser->framing += line.len;
        if (parser->framing > HEAD_SIZE_MAX)
            return &REFUSE_LARGE_HEAD;
        if (memchr(line.data, '\r', line.len) != end - 1 || line.data[0] == ':' ||
            is_folded(line) || !execute(parser, line))
            return &BAD_CHUNK;
        *input = view_skip(*input, line.len);
    }
    *data = view_head(*input, parser->data_left < input->len ? parser->data_left : input->len);
    return NULL;
}

void http1_body_used(struct http1_parser *parser, struct view *input, size_t count)
{
    if (count == 0)
        return;
    CHECK(count <= parser->data_left && execute(parser, view_head(*input, count)));
    parser->data_left -= count;
    parser->framing = 0;
    *input = view_skip(*input, count);
}
