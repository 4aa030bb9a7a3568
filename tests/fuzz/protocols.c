/* What clients and origins send. */
#include <stdlib.h>

#include "admin/auth.h"
#include "admin/query.h"
#include "frontend/http1_parser.h"
#include "frontend/proxy_header.h"
#include "http/url.h"
#include "origin/head.h"
#include "targets.h"

/* A client whose bytes arrive `step` at a time. */
struct client {
    struct http1_parser parser;
    struct view input;
    size_t unsent;
    size_t step;
};

static bool send_more(struct client *client)
{
    size_t count = client->unsent < client->step ? client->unsent : client->step;
    client->input.len += count;
    client->unsent -= count;
    return count > 0;
}

static void describe_head(struct buffer *out, const struct request *request)
{
    check_fields(&request->fields);
    CHECK(is_token(request->method_name) && request->target.len > 0);
    for (size_t i = 0; i < request->target.len; i++)
        CHECK(request->target.data[i] > ' ' && request->target.data[i] <= '~');
    CHECK(url_host_is_valid(request->host) || (request->host.len == 0 && request->version == 10));
    CHECK(!fields_has(&request->fields, FIELD_CONTENT_LENGTH) ||
          !fields_has(&request->fields, FIELD_TRANSFER_ENCODING));
    buffer_printf(out, "%.*s %.*s %.*s\n", VIEW_ARGS(request->method_name),
                  VIEW_ARGS(request->host), VIEW_ARGS(request->target));
    for (size_t i = 0; i < request->fields.count; i++)
        block_add(out, request->fields.items[i].name, request->fields.items[i].value);
}

static bool read_body(struct client *client, int64_t length, struct buffer *out)
{
    size_t start = out->len;
    while (!client->parser.complete) {
        struct view data;
        if (http1_parse_body(&client->parser, &client->input, &data))
            return false;
        buffer_add(out, data);
        if (data.len > 0)
            http1_body_used(&client->parser, &client->input, data.len);
        else if (!client->parser.complete && !send_more(client))
            return false;
    }
    CHECK(length == LENGTH_UNKNOWN || (size_t)length == out->len - start);
    return true;
}

/* Describes each whole request in `out`. */
static void read_requests(struct view bytes, size_t step, struct buffer *out)
{
    struct client client = {.input = {bytes.data, 0}, .unsent = bytes.len, .step = step};
    struct http1_head head;
    while (!http1_parse_head(&client.parser, &client.input, &head)) {
        if (!head.complete) {
            if (!send_more(&client))
                return;
            continue;
        }
        size_t start = out->len;
        describe_head(out, &head.request);
        if (!read_body(&client, head.request.body_length, out)) {
            out->len = start;
            return;
        }
        if (!head.keep_alive || head.request.websocket)
            return;
    }
}

/* Where packets happen to end must not change where requests do. */
void fuzz_request(struct view input)
{
    struct buffer at_once = {0}, in_pieces = {0};
    read_requests(input, SIZE_MAX, &at_once);
    read_requests(input, 1 + input.len % 7, &in_pieces);
    CHECK(view_equals(buffer_view(&at_once), buffer_view(&in_pieces)));
    buffer_free(&at_once);
    buffer_free(&in_pieces);
}

void fuzz_proxy_header(struct view input)
{
    size_t size, size_again;
    union address client = {0}, client_again = {0};
    enum proxy_header_outcome outcome = proxy_header_parse(input, &size, &client);
    CHECK(outcome != PROXY_HEADER_PARTIAL || input.len < PROXY_HEADER_SIZE_MAX);
    if (outcome != PROXY_HEADER_COMPLETE)
        return;
    CHECK(size > 0 && size <= input.len);
    for (size_t length = 1; length <= size; length++)
        CHECK(proxy_header_parse(view_head(input, length), &size_again, &client_again) ==
              (length < size ? PROXY_HEADER_PARTIAL : PROXY_HEADER_COMPLETE));
    CHECK(size_again == size && address_equals(&client, &client_again));
}

void fuzz_origin_head(struct view input)
{
    struct head head = {0};
    enum head_progress progress = HEAD_PARTIAL;
    while (input.len > 0 && (progress == HEAD_PARTIAL || progress == HEAD_INTERIM)) {
        struct view before = input;
        view_split(&input, '\n');
        progress = head_add_line(&head, view_head(before, before.len - input.len));
        if (progress != HEAD_FINAL && progress != HEAD_INTERIM)
            continue;
        struct field storage[FIELDS_MAX];
        struct response response = head_response(&head, storage);
        check_fields(&response.fields);
        CHECK(response.status >= 100 && response.status <= 999 &&
              response.body_length >= LENGTH_UNKNOWN);
        CHECK(response.body_length == LENGTH_UNKNOWN ||
              !fields_has(&response.fields, FIELD_TRANSFER_ENCODING));
    }
    CHECK(progress != HEAD_MALFORMED || head.fault);
    if (progress == HEAD_FINAL)
        head_check_trailers(&head, input);
    buffer_free(&head.block);
}

/* Lines: a query; then Host, Origin, Sec-Fetch-Site and Authorization, each absent if empty. */
void fuzz_admin(struct view input)
{
    struct view query = view_split(&input, '\n');
    struct parameter parameters[] = {{.name = "url"}, {.name = "tag"}, {.name = "soft"}};
    query_parse(query, parameters, COUNT_OF(parameters));
    for (size_t i = 0; i < COUNT_OF(parameters); i++)
        CHECK(parameters[i].value.len <= (parameters[i].given ? query.len : 0));
    query_free(parameters, COUNT_OF(parameters));

    char *values[4];
    for (size_t i = 0; i < COUNT_OF(values); i++) {
        struct view line = view_split(&input, '\n');
        values[i] = line.len > 0 ? view_dup(line) : NULL;
    }
    struct credentials credentials = {values[0], values[1], values[2], values[3]};
    if (auth_check(&credentials, "secret").status == 0)
        CHECK(values[3] && strstr(values[3], " secret"));
    if (auth_check(&credentials, NULL).status == 0)
        CHECK(!values[2] || !strstr(values[2], "site"));
    for (size_t i = 0; i < COUNT_OF(values); i++)
        free(values[i]);
}
