#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>
#include <stdio.h>
#include <stdlib.h>

#include "base/check.h"
#include "origin/body_retry.h"

static struct response response_of(int status, const char *block)
{
    static struct field storage[8];
    struct response response = {.status = status, .fields = FIELDS_ON(storage)};
    assert_true(block_parse(view_of(block), &response.fields));
    return response;
}

static bool restart(struct body_retry *retry, int status, const char *block)
{
    struct response response = response_of(status, block);
    return body_retry_restart(retry, &response);
}

static void assert_left(struct body_retry *retry, const char *offered, const char *left)
{
    struct view bytes = view_of(offered);
    assert_true(body_retry_skip(retry, &bytes));
    assert_true(view_equals(bytes, view_of(left)));
}

static const char FIELDS[] = "Content-Length: 9\r\nETag: \"1\"\r\n";

/* "abcd" has been delivered, and a second server has begun to answer. */
static int break_off(void **state)
{
    struct response first = response_of(200, FIELDS);
    struct body_retry *retry = *state = body_retry_new(&first);
    body_retry_delivered(retry, VIEW("abc"));
    body_retry_delivered(retry, VIEW("d"));
    return !restart(retry, 200, FIELDS);
}

static int release(void **state)
{
    free(*state);
    return 0;
}

static void what_was_delivered_is_skipped(void **state)
{
    assert_left(*state, "ab", "");
    assert_false(body_retry_caught_up(*state));
    assert_left(*state, "cdef", "ef");
    body_retry_delivered(*state, VIEW("ef"));
    assert_left(*state, "ghi", "ghi");
}

static void bytes_that_were_not_taken_may_be_offered_again(void **state)
{
    assert_left(*state, "abcdef", "ef");
    assert_left(*state, "abcdefg", "efg");
}

static void a_third_server_carries_on_after_the_second(void **state)
{
    assert_left(*state, "abcd", "");
    assert_left(*state, "ef", "ef");
    body_retry_delivered(*state, VIEW("ef"));
    assert_true(restart(*state, 200, FIELDS));
    assert_left(*state, "abcdefghi", "ghi");
}

static void a_body_that_begins_differently_is_refused(void **state)
{
    assert_left(*state, "aX", "");
    assert_false(body_retry_skip(*state, &VIEW("cdefghi")));
}

static void only_fields_that_describe_the_body_must_agree(void **state)
{
    assert_true(restart(*state, 200, "Server: b\r\netag: \"1\"\r\nContent-Length: 9\r\n"));
    assert_false(restart(*state, 404, FIELDS));
    assert_false(restart(*state, 200, "Content-Length: 9\r\nETag: \"2\"\r\n"));
    assert_false(restart(*state, 200, "Content-Length: 8\r\nETag: \"1\"\r\n"));
    assert_false(
        restart(*state, 200, "Content-Length: 9\r\nETag: \"1\"\r\nCache-Control: private\r\n"));
    static const char *const names[] = {"last-modified",     "Vary",
                                        "Set-Cookie",        "content-language",
                                        "CDN-Cache-Control", "Repr-Digest"};
    for (size_t i = 0; i < COUNT_OF(names); i++) {
        char block[128];
        snprintf(block, sizeof block, "%s%s: x\r\n", FIELDS, names[i]);
        assert_false(restart(*state, 200, block));
    }
}

static void an_event_stream_is_never_retried(void **state)
{
    (void)state;
    struct response events = response_of(200, "Content-Type: text/event-stream; charset=utf-8\r\n");
    assert_null(body_retry_new(&events));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_setup_teardown(what_was_delivered_is_skipped, break_off, release),
        cmocka_unit_test_setup_teardown(bytes_that_were_not_taken_may_be_offered_again, break_off,
                                        release),
        cmocka_unit_test_setup_teardown(a_third_server_carries_on_after_the_second, break_off,
                                        release),
        cmocka_unit_test_setup_teardown(a_body_that_begins_differently_is_refused, break_off,
                                        release),
        cmocka_unit_test_setup_teardown(only_fields_that_describe_the_body_must_agree, break_off,
                                        release),
        cmocka_unit_test_setup_teardown(an_event_stream_is_never_retried, break_off, release),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
