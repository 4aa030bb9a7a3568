#include "../http/messages.h"

#include "frontend/http1_parser.h"

#define GET_LINE "GET / HTTP/1.1\r\n"
#define HOSTED GET_LINE "Host: a\r\n"
#define POSTED "POST / HTTP/1.1\r\nHost: a\r\n"
#define CHUNKED POSTED "Transfer-Encoding: chunked\r\n\r\n"

enum {
    PARTIAL = 0,
    ACCEPTED = 200
};

struct reading {
    struct http1_head head;
    char body[64];
    size_t body_size;
    size_t left_over;
};

static const struct refusal *read_body(struct http1_parser *parser, struct view *input,
                                       struct reading *reading)
{
    const struct refusal *refusal;
    struct view data;
    while (!(refusal = http1_parse_body(parser, input, &data)) && data.len > 0) {
        assert_true(reading->body_size < sizeof reading->body);
        reading->body[reading->body_size++] = data.data[0];
        http1_body_used(parser, input, 1);
    }
    return refusal;
}

/* Feeds `text` to a parser `step` bytes at a time, and returns the status that it earns. */
static int read_request(struct view text, size_t step, struct reading *reading)
{
    struct http1_parser parser = {0};
    struct view input = {text.data, 0};
    reading->head.complete = false;
    reading->body_size = 0;
    while (text.len > 0) {
        input.len += view_head(text, step).len;
        text = view_skip(text, step);
        const struct refusal *refusal =
            reading->head.complete ? NULL : http1_parse_head(&parser, &input, &reading->head);
        if (!refusal && reading->head.complete)
            refusal = read_body(&parser, &input, reading);
        if (refusal)
            return refusal->status;
        reading->left_over = input.len + text.len;
        if (reading->head.complete && parser.complete)
            return ACCEPTED;
    }
    return PARTIAL;
}

static void expect_status(struct view text, int status)
{
    static struct reading reading;
    EXPECT(read_request(text, text.len, &reading) == status, text.data);
    EXPECT(read_request(text, 1, &reading) == status, text.data);
}

static void expect_all(const char *const *texts, size_t count, int status)
{
    for (size_t i = 0; i < count; i++)
        expect_status(view_of(texts[i]), status);
}

static void malformed_request_lines_get_400(void **state)
{
    (void)state;
    static const char *const texts[] = {
        "GET /\r\n",
        "GET / HTTP/1.1\nHost: a\r\n\r\n",
        "\nGET / HTTP/1.1\r\nHost: a\r\n\r\n",
        " GET / HTTP/1.1\r\nHost: a\r\n\r\n",
        "GET  / HTTP/1.1\r\nHost: a\r\n\r\n",
        "GET / HTTP/1.1 \r\nHost: a\r\n\r\n",
        "GET / http/1.1\r\nHost: a\r\n\r\n",
        "GET / RTSP/1.0\r\nHost: a\r\n\r\n",
        "GET / HTTP/2.0\r\nHost: a\r\n\r\n",
        "GET /a b HTTP/1.1\r\nHost: a\r\n\r\n",
        "GET /a\tb HTTP/1.1\r\nHost: a\r\n\r\n",
        "GET /\xc3\xa9 HTTP/1.1\r\nHost: a\r\n\r\n",
        "GET /a#b HTTP/1.1\r\nHost: a\r\n\r\n",
        "GET * HTTP/1.1\r\nHost: a\r\n\r\n",
        "OPTIONS *a HTTP/1.1\r\nHost: a\r\n\r\n",
        "GET a:80 HTTP/1.1\r\nHost: a\r\n\r\n",
        "GET ftp://a/ HTTP/1.1\r\nHost: a\r\n\r\n",
        "GET http://user@a/ HTTP/1.1\r\nHost: a\r\n\r\n",
        "GET http://a/#b HTTP/1.1\r\nHost: a\r\n\r\n",
        "G(T / HTTP/1.1\r\nHost: a\r\n\r\n",
    };
    expect_all(texts, COUNT_OF(texts), 400);
}

static void malformed_fields_get_400(void **state)
{
    (void)state;
    static const char *const texts[] = {
        HOSTED "\n",
        HOSTED "\rA: b\r\n\r\n",
        HOSTED "A: b\n\r\n",
        HOSTED "A: b\rC: d\r\n\r\n",
        HOSTED "A:\rxC: d\r\n\r\n",
        HOSTED "A: b\r\n c: d\r\n\r\n",
        HOSTED "A:\r\n\tb\r\n\r\n",
        HOSTED "A:\r\n \r\n\r\n",
        HOSTED "A : b\r\n\r\n",
        HOSTED "A B: c\r\n\r\n",
        HOSTED "Connection : close\r\n\r\n",
        HOSTED "Upgrade : a\r\n\r\n",
        HOSTED ": b\r\n\r\n",
        HOSTED "A\r\n\r\n",
        HOSTED "Host: a\r\n\r\n",
        GET_LINE "\r\n",
        GET_LINE " Host: a\r\n\r\n",
        GET_LINE "Host:\r\n\r\n",
        GET_LINE "Host: a/b\r\n\r\n",
        GET_LINE "Host: a b\r\n\r\n",
        "GET http://a/ HTTP/1.1\r\n\r\n",
        "GET http://a/ HTTP/1.1\r\nHost: a/b\r\n\r\n",
    };
    expect_all(texts, COUNT_OF(texts), 400);
}

static void unclear_framing_gets_400(void **state)
{
    (void)state;
    static const char *const texts[] = {
        POSTED "Content-Length: 1\r\nContent-Length: 1\r\n\r\na",
        POSTED "Content-Length: 1, 1\r\n\r\na",
        POSTED "Content-Length: +1\r\n\r\na",
        POSTED "Content-Length: -1\r\n\r\n",
        POSTED "Content-Length:\r\n\r\n",
        POSTED "Content-Length : 1\r\n\r\na",
        POSTED "Content-Length: 9223372036854775808\r\n\r\n",
        POSTED "Content-Length: 18446744073709551617\r\n\r\na",
        POSTED "Content-Length: 5\r\nTransfer-Encoding: chunked\r\n\r\n0\r\n\r\n",
        POSTED "Transfer-Encoding:\r\nContent-Length: 1\r\n\r\na",
        POSTED "Transfer-Encoding:\r\n\r\n",
        POSTED "Transfer-Encoding : chunked\r\n\r\n0\r\n\r\n",
        POSTED "Transfer-Encoding: gzip\r\n\r\n",
        POSTED "Transfer-Encoding: xchunked\r\n\r\n0\r\n\r\n",
        POSTED "Transfer-Encoding: chunked, gzip\r\n\r\n0\r\n\r\n",
        POSTED "Transfer-Encoding: chunked\r\nTransfer-Encoding: chunked\r\n\r\n0\r\n\r\n",
        "POST / HTTP/1.0\r\nTransfer-Encoding: chunked\r\n\r\n0\r\n\r\n",
        CHUNKED "\r\n",
        CHUNKED "1\na\r\n0\r\n\r\n",
        CHUNKED "1\rxa\r\n0\r\n\r\n",
        CHUNKED "1;x\na\r\n0\r\n\r\n",
        CHUNKED "1;x=\"\n\"\r\na\r\n0\r\n\r\n",
        CHUNKED "1;x=\"\r\n\"\r\na\r\n0\r\n\r\n",
        CHUNKED "1\r\naxx0\r\n\r\n",
        CHUNKED "0x1\r\na\r\n0\r\n\r\n",
        CHUNKED "-1\r\n",
        CHUNKED "10000000000000001\r\na\r\n0\r\n\r\n",
        CHUNKED "0\r\n\n",
        CHUNKED "0\r\nA: b\r\n c\r\n\r\n",
    };
    expect_all(texts, COUNT_OF(texts), 400);
}

static void what_is_well_formed_but_unsupported_is_told_apart(void **state)
{
    (void)state;
    static const char *const not_implemented[] = {
        "CONNECT a:1 HTTP/1.1\r\nHost: a\r\n\r\n", "PRI * HTTP/2.0\r\n\r\n",
        "DESCRIBE / HTTP/1.1\r\nHost: a\r\n\r\n",  "PLAY / RTSP/1.0\r\n\r\n",
        "get / HTTP/1.1\r\nHost: a\r\n\r\n",       "GETS / HTTP/1.1\r\nHost: a\r\n\r\n",
    };
    expect_all(not_implemented, COUNT_OF(not_implemented), 501);
    expect_status(VIEW(POSTED "Transfer-Encoding: gzip, chunked\r\n\r\n0\r\n\r\n"), 501);
    expect_status(VIEW("GET / HTTP/0.9\r\n\r\n"), 505);
    expect_status(VIEW(HOSTED "Expect: 100-continue, more\r\n\r\n"), 417);
}

static void unusual_but_legal_requests_are_accepted(void **state)
{
    (void)state;
    static const char *const texts[] = {
        "\r\n\r\n" HOSTED "\r\n",
        "GET / HTTP/1.0\r\n\r\n",
        GET_LINE "hOST:\t[::1]:80 \r\nEmpty:\r\nLatin: \xe9\r\n\r\n",
        HOSTED "Connection: upgrade\r\nUpgrade: h2c\r\n\r\n",
        POSTED "Connection: upgrade\r\nUpgrade: h2c\r\nContent-Length: 2\r\n\r\nab",
        POSTED "Content-Length: 002 \r\n\r\nab",
        POSTED "Content-Length: 0\r\n\r\n",
        POSTED "Transfer-Encoding: Chunked\r\n\r\n00A\r\n0123456789\r\n0\r\n\r\n",
    };
    expect_all(texts, COUNT_OF(texts), ACCEPTED);
}

static void a_chunked_body_ends_exactly_where_the_next_request_starts(void **state)
{
    (void)state;
    static struct reading reading;
    struct view text =
        VIEW(CHUNKED "2;a=\"b\"\r\n\r\n\r\n1\r\nc\r\n0\r\nContent-Length: 1\r\n\r\nGET");
    for (size_t step = 1; step <= text.len; step++) {
        assert_int_equal(read_request(text, step, &reading), ACCEPTED);
        assert_true(view_equals((struct view){reading.body, reading.body_size}, VIEW("\r\nc")));
        assert_int_equal(reading.left_over, 3);
        assert_int_equal(reading.head.request.fields.count, 2);
    }
}

static void expect_repeated(const char *start, const char *unit, size_t count, const char *end,
                            int status)
{
    struct buffer text = {0};
    buffer_add(&text, view_of(start));
    while (count-- > 0)
        buffer_add(&text, view_of(unit));
    buffer_add(&text, view_of(end));
    expect_status(view_of(buffer_text(&text)), status);
    buffer_free(&text);
}

static void each_limit_is_exact(void **state)
{
    (void)state;
    size_t room = HEAD_SIZE_MAX - strlen(HOSTED "A: \r\n\r\n");
    expect_repeated("GET ", "/", TARGET_SIZE_MAX, " HTTP/1.0\r\n\r\n", ACCEPTED);
    expect_repeated("GET ", "/", TARGET_SIZE_MAX + 1, " HTTP/1.0\r\n\r\n", 414);
    expect_repeated("GET ", "/", 2 * HEAD_SIZE_MAX, "", 414);
    expect_repeated(HOSTED "A: ", "b", room, "\r\n\r\n", ACCEPTED);
    expect_repeated(HOSTED "A: ", "b", room + 1, "\r\n\r\n", 431);
    expect_repeated(HOSTED, "A: b\r\n", FIELDS_MAX - 1, "\r\n", ACCEPTED);
    expect_repeated(HOSTED, "A: b\r\n", FIELDS_MAX, "\r\n", 431);
    expect_repeated(CHUNKED "1;", "x", HEAD_SIZE_MAX, "", 400);
    expect_repeated(CHUNKED "0\r\n", "A: b\r\n", HEAD_SIZE_MAX, "", 431);
}

/* The fields' syntax rests on llhttp, which has states of its own for several of them. */
static void no_byte_anywhere_gives_a_field_that_is_unsafe_to_pass_on(void **state)
{
    (void)state;
    static struct reading reading;
    struct view sample = VIEW(POSTED "Connection: keep-alive, close, a\r\nUpgrade: a\r\nA:\r\n"
                                     "Proxy-Connection: a\r\nB: c\r\n"
                                     "Transfer-Encoding: chunked\r\n\r\n0\r\n\r\n");
    size_t accepted = 0;
    for (size_t i = 0; i < sample.len * 256 * 2; i++) {
        char room[256];
        struct buffer text = buffer_on(room, sizeof room);
        size_t position = i / 512, replaced = i % 2;
        buffer_add(&text, view_head(sample, position));
        buffer_add_char(&text, (char)(i / 2));
        buffer_add(&text, view_skip(sample, position + replaced));
        if (read_request((struct view){buffer_text(&text), text.len}, text.len, &reading) !=
            ACCEPTED)
            continue;
        accepted++;
        for (size_t k = 0; k < reading.head.request.fields.count; k++) {
            const struct field *field = &reading.head.fields[k];
            EXPECT(is_token(field->name) && is_field_value(field->value), room);
        }
    }
    assert_true(accepted > sample.len);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(malformed_request_lines_get_400),
        cmocka_unit_test(malformed_fields_get_400),
        cmocka_unit_test(unclear_framing_gets_400),
        cmocka_unit_test(what_is_well_formed_but_unsupported_is_told_apart),
        cmocka_unit_test(unusual_but_legal_requests_are_accepted),
        cmocka_unit_test(a_chunked_body_ends_exactly_where_the_next_request_starts),
        cmocka_unit_test(each_limit_is_exact),
        cmocka_unit_test(no_byte_anywhere_gives_a_field_that_is_unsafe_to_pass_on),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
