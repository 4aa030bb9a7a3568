/* Large objects, in slices of 64 KiB. */
#include <stdio.h>

#include "fixture.h"

enum {
    SLICE = 64 * 1024,
    SIZE = 2 * SLICE + 10
};

#define SLICED "[cache]\nslice_size = 64K\nslice_above = 64K"

static void send_large_head(const char *etag)
{
    char fields[128];
    snprintf(fields, sizeof fields, FRESH "\nAccept-Ranges: bytes\nETag: %s", etag);
    struct fetch *fetch = last_fetch();
    send_head(fetch, 200, fields, SIZE);
    assert_true(fetch->cancelled);
}

/* Returns the slice's length. */
static size_t send_slice_head(size_t index, const char *etag, bool chunked)
{
    size_t first = index * SLICE, length = SIZE - first < SLICE ? SIZE - first : SLICE;
    char text[128];
    snprintf(text, sizeof text, "Range: bytes=%zu-%zu\r\n", first, first + length - 1);
    assert_has(last_fetch()->request, text);
    snprintf(text, sizeof text, FRESH "\nETag: %s\nContent-Range: bytes %zu-%zu/%d", etag, first,
             first + length - 1, SIZE);
    send_head(last_fetch(), 206, text, chunked ? LENGTH_UNKNOWN : (int64_t)length);
    return length;
}

/* The first slice is all "a", the second all "b", and so on. */
static void send_slice(size_t index, const char *etag)
{
    char piece[FETCH_PIECE_MAX];
    memset(piece, 'a' + (int)index, sizeof piece);
    struct fetch *fetch = last_fetch();
    size_t length = send_slice_head(index, etag, false);
    for (size_t sent = 0; sent < length; sent += sizeof piece)
        send_body(fetch, view_head((struct view){piece, sizeof piece}, length - sent));
    send_end(fetch, FETCH_COMPLETE);
}

static struct caller *ask_for_the_end(void)
{
    start(SLICED);
    struct caller *caller = ask("GET /big", "Range: bytes=-3");
    send_large_head("\"1\"");
    return caller;
}

static void a_large_object_is_fetched_by_slices_and_counted_once(void **state)
{
    (void)state;
    start(SLICED);
    struct caller *first = ask("GET /big", "");
    send_large_head("\"1\"");
    for (size_t i = 0; i < 3; i++)
        send_slice(i, "\"1\"");
    assert_true(first->complete);
    assert_int_equal(first->body.len, SIZE);
    assert_counted("default", "misses=1 bytes_requested=131082");
    assert_reply(ask("GET /big", "Range: bytes=65534-65537"), 206, "hit; ttl=60", "aabb");
    struct caller *parts = ask("GET /big", "Range: bytes=0-0,2-2,-1");
    assert_has(parts->body, "\r\n\r\nc\r\n--");
    assert_int_equal(parts->body.len, parts->length);
    assert_counted("default", "hits=2 misses=1 bytes_requested=131089 bytes_hit=7");
}

static void a_request_is_a_miss_if_a_later_slice_is(void **state)
{
    (void)state;
    start(SLICED);
    ask("GET /big", "Range: bytes=0-0");
    send_large_head("\"1\"");
    send_slice(0, "\"1\"");
    struct caller *caller = ask("GET /big", "Range: bytes=65535-65536");
    send_slice(1, "\"1\"");
    assert_reply(caller, 206, "hit; ttl=60", "ab");
    assert_counted("default", "misses=2 bytes_requested=3 bytes_hit=1");
}

static void a_head_request_needs_no_slice(void **state)
{
    (void)state;
    ask_for_the_end();
    send_slice(2, "\"1\"");
    struct caller *caller = ask("HEAD /big", "");
    assert_reply(caller, 200, "hit; ttl=60", "");
    assert_int_equal(caller->length, SIZE);
    assert_int_equal(fetch_count(), 2);
}

static void a_first_slice_of_another_version_starts_the_request_again(void **state)
{
    (void)state;
    struct caller *caller = ask_for_the_end();
    send_slice_head(2, "\"2\"", false);
    send_large_head("\"2\"");
    send_slice(2, "\"2\"");
    assert_has(caller->head, "ETag: \"2\"");
    assert_string_equal(buffer_text(&caller->body), "ccc");
}

static void a_later_slice_of_another_version_aborts_the_reply(void **state)
{
    (void)state;
    start(SLICED);
    struct caller *caller = ask("GET /big", "");
    send_large_head("\"1\"");
    send_slice(0, "\"1\"");
    send_slice_head(1, "\"2\"", false);
    assert_true(caller->aborted);
    assert_int_equal(caller->body.len, SLICE);
}

static void a_first_slice_that_cannot_be_fetched_is_an_error(void **state)
{
    (void)state;
    struct caller *caller = ask_for_the_end();
    send_end(last_fetch(), FETCH_TIMED_OUT);
    assert_int_equal(caller->status, 504);
    assert_counted("default", "passes=1 origin_errors=1");
}

static void a_chunked_slice_that_is_too_long_is_refused(void **state)
{
    (void)state;
    struct caller *caller = ask_for_the_end();
    send_slice_head(2, "\"1\"", true);
    send_body(last_fetch(), VIEW("01234567890"));
    assert_true(last_fetch()->cancelled && caller->aborted);
}

static void a_chunked_slice_that_is_too_short_is_not_stored(void **state)
{
    (void)state;
    struct caller *caller = ask_for_the_end();
    send_slice_head(2, "\"1\"", true);
    send_body(last_fetch(), VIEW("012345678"));
    send_end(last_fetch(), FETCH_COMPLETE);
    assert_true(caller->aborted);
    assert_int_equal(ask("GET /big", "Range: bytes=-3")->status, 0);
}

static void a_purge_counts_a_large_object_as_one(void **state)
{
    (void)state;
    ask_for_the_end();
    send_slice(2, "\"1\"");
    assert_int_equal(purge(PURGE_URL, "http://site/big", false), 1);
    ask("GET /big", "Range: bytes=-3");
    assert_lacks(last_fetch()->request, "If-Range");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        PROXY_TEST(a_large_object_is_fetched_by_slices_and_counted_once),
        PROXY_TEST(a_request_is_a_miss_if_a_later_slice_is),
        PROXY_TEST(a_head_request_needs_no_slice),
        PROXY_TEST(a_first_slice_of_another_version_starts_the_request_again),
        PROXY_TEST(a_later_slice_of_another_version_aborts_the_reply),
        PROXY_TEST(a_first_slice_that_cannot_be_fetched_is_an_error),
        PROXY_TEST(a_chunked_slice_that_is_too_long_is_refused),
        PROXY_TEST(a_chunked_slice_that_is_too_short_is_not_stored),
        PROXY_TEST(a_purge_counts_a_large_object_as_one),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
