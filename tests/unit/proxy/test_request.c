/* One client at a time: hits, misses, passes, revalidation and stale responses. */
#include "fixture.h"

#define TAGGED FRESH "\nETag: \"1\""

static void a_miss_is_stored_and_then_hits_until_it_is_stale(void **state)
{
    (void)state;
    start("");
    store("/a", FRESH, "body");
    advance(59);
    struct caller *hit = ask("GET /a", "");
    assert_reply(hit, 200, "hit; ttl=1", "body");
    assert_has(hit->head, "Age: 59\r\n");
    assert_counted("default", "hits=1 misses=1 bytes_requested=8 bytes_hit=4");
    advance(2);
    assert_int_equal(ask("GET /a", "")->status, 0);
    assert_int_equal(fetch_count(), 2);
}

static void a_304_renews_the_stored_response(void **state)
{
    (void)state;
    start("");
    store("/a", TAGGED, "body");
    advance(61);
    struct caller *caller = ask("GET /a", "");
    assert_has(last_fetch()->request, "If-None-Match: \"1\"\r\n");
    respond(304, TAGGED "\nX-New: yes", "");
    assert_reply(caller, 200, "fwd=stale; fwd-status=304; stored; ttl=60", "body");
    assert_has(ask("GET /a", "")->head, "X-New: yes");
    assert_counted("default", "hits=1 misses=2 revalidations=1 bytes_requested=12 bytes_hit=8");
}

static void a_304_about_another_response_is_followed_by_a_plain_fetch(void **state)
{
    (void)state;
    start("");
    store("/a", TAGGED, "old");
    advance(61);
    struct caller *caller = ask("GET /a", "");
    respond(304, "ETag: \"2\"", "");
    assert_lacks(last_fetch()->request, "If-None-Match");
    respond(200, FRESH, "new");
    assert_reply(caller, 200, "fwd=uri-miss; stored", "new");
}

static void the_origin_is_asked_for_the_key_unless_the_request_passes(void **state)
{
    (void)state;
    start("[type default]\nquery_drop = utm_*");
    store("/a?utm_id=1&page=2", FRESH, "body");
    assert_has(last_fetch()->request, "GET site/a?page=2\r\n");
    assert_reply(ask("GET /a?page=2&utm_id=3", ""), 200, "hit; ttl=60", "body");
    ask("GET /a?utm_id=1&page=2", "If-Match: \"1\"");
    assert_has(last_fetch()->request, "GET site/a?utm_id=1&page=2\r\n");
    ask("POST /a?utm_id=1&page=2", "");
    assert_has(last_fetch()->request, "POST site/a?utm_id=1&page=2\r\n");
}

static void a_response_that_may_not_be_stored_is_a_pass(void **state)
{
    (void)state;
    start("");
    struct caller *caller = ask("GET /a", "");
    respond(200, "Cache-Control: private", "mine");
    assert_reply(caller, 200, "fwd=uri-miss; detail=private", "mine");
    assert_counted("default", "passes=1");
}

static void the_proxy_answers_some_requests_itself_and_counts_none_of_them(void **state)
{
    (void)state;
    start("hosts = site");
    assert_reply(ask("OPTIONS /a", "Max-Forwards: 0"), 200, "detail=max-forwards", "");
    assert_int_equal(ask("GET /a", "Purge-Barrier: 1")->status, 403);
    reload("hosts = site\nredirect_to_https = yes");
    assert_has(ask("GET /a?b", "")->head, "Location: https://site/a?b\r\n");
    assert_int_equal(ask("POST /a", "")->status, 308);
    reload("hosts = other");
    assert_int_equal(ask("GET /a", "")->status, 421);
    assert_int_equal(fetch_count(), 0);
    assert_counted("default", "");
}

static void only_if_cached_never_reaches_the_origin(void **state)
{
    (void)state;
    start("");
    assert_int_equal(ask("GET /a", "Cache-Control: only-if-cached")->status, 504);
    assert_int_equal(fetch_count(), 0);
    assert_counted("default", "passes=1");
}

static void conditions_and_ranges_are_answered_from_the_store(void **state)
{
    (void)state;
    start("");
    store("/a", TAGGED, "0123456789");
    assert_reply(ask("GET /a", "If-None-Match: \"1\""), 304, "hit; ttl=60", "");
    assert_reply(ask("HEAD /a", ""), 200, "hit; ttl=60", "");
    assert_reply(ask("GET /a", "Range: bytes=2-4"), 206, "hit; ttl=60", "234");
    assert_reply(ask("GET /a", "Range: bytes=20-"), 416, "hit; ttl=60", "");
    struct caller *parts = ask("GET /a", "Range: bytes=0-1,7-");
    assert_has(parts->body, "Content-Range: bytes 0-1/10\r\n\r\n01\r\n--");
    assert_has(parts->body, "Content-Range: bytes 7-9/10\r\n\r\n789\r\n--");
    assert_int_equal(parts->body.len, parts->length);
    assert_counted("default", "hits=5 misses=1 bytes_requested=18 bytes_hit=8");
}

static void a_range_that_misses_fetches_the_whole(void **state)
{
    (void)state;
    start("");
    struct caller *caller = ask("GET /a", "Range: bytes=2-4");
    assert_lacks(last_fetch()->request, "Range");
    respond(200, FRESH, "0123456789");
    assert_reply(caller, 206, "fwd=uri-miss; fwd-status=200; stored", "234");
    assert_reply(ask("GET /a", ""), 200, "hit; ttl=60", "0123456789");
}

static void a_stale_response_covers_an_error_for_as_long_as_it_may(void **state)
{
    (void)state;
    start("");
    store("/a", FRESH ", stale-if-error=30", "body");
    advance(70);
    struct caller *covered = ask("GET /a", "");
    respond(503, "", "down");
    assert_reply(covered, 200, "fwd=stale; fwd-status=503; ttl=-10; detail=origin-error", "body");
    advance(1e6);
    struct caller *failed = ask("GET /a", "");
    send_end(last_fetch(), FETCH_TIMED_OUT);
    assert_int_equal(failed->status, 504);
    assert_counted(
        "default",
        "misses=2 stale_served=1 passes=1 bytes_requested=8 bytes_hit=4 origin_errors=2");
}

static void a_5xx_is_one_error_of_the_origin_even_if_it_is_cut(void **state)
{
    (void)state;
    start("");
    struct caller *caller = ask("GET /a", "");
    respond(500, "", "broken");
    assert_reply(caller, 500, "fwd=uri-miss; detail=status", "broken");
    ask("POST /a", "");
    send_head(last_fetch(), 503, "", 10);
    send_end(last_fetch(), FETCH_CLOSED);
    ask("GET /a", "");
    respond(429, "", "");
    assert_counted("default", "passes=3 origin_errors=2");
}

static void stale_while_revalidate_serves_at_once_and_fetches_once(void **state)
{
    (void)state;
    start("");
    store("/a", FRESH ", stale-while-revalidate=30", "old");
    advance(70);
    assert_reply(ask("GET /a", ""), 200, "hit; ttl=-10", "old");
    assert_reply(ask("GET /a", ""), 200, "hit; ttl=-10", "old");
    assert_int_equal(fetch_count(), 2);
    respond(200, FRESH, "new");
    assert_reply(ask("GET /a", ""), 200, "hit; ttl=60", "new");
    assert_counted("default", "hits=3 misses=1 stale_served=2 bytes_requested=12 bytes_hit=9 "
                              "background_fetches=1");
}

static void rpr_revalidates_a_busy_object_before_its_lifetime_ends(void **state)
{
    (void)state;
    start("[type default]\nvalidation = rpr");
    store("/a", TAGGED, "body");
    advance(30);
    ask("GET /a", "");
    assert_int_equal(fetch_count(), 1);
    advance(29.9);
    assert_int_equal(fetch_count(), 2);
    assert_has(last_fetch()->request, "If-None-Match: \"1\"\r\n");
}

static void an_object_leaves_on_its_timer_while_it_is_still_fresh(void **state)
{
    (void)state;
    start("[type default]\npolicy = fixed\nttl = 10s");
    store("/a", FRESH, "body");
    advance(11);
    assert_int_equal(ask("GET /a", "")->status, 0);
}

static void a_request_is_counted_under_its_responses_type(void **state)
{
    (void)state;
    start("[type images]\ncontent_types = image/*");
    store("/a", FRESH "\nContent-Type: image/png", "body");
    ask("GET /a", "");
    assert_counted("images", "hits=1 misses=1 bytes_requested=8 bytes_hit=4");
    reload("");
    ask("GET /a", "");
    assert_counted("default", "hits=1 bytes_requested=4 bytes_hit=4");
}

static void an_upload_and_interim_responses_pass_through(void **state)
{
    (void)state;
    start("");
    struct caller *caller = ask("PUT /a", "Transfer-Encoding: chunked");
    struct fetch *fetch = last_fetch();
    char got[16] = "";
    assert_int_equal(fetch->handler->read_body(fetch->context, got, 15), FETCH_WAIT);
    assert_int_equal(exchange_upload(caller->exchange, VIEW("data")), 4);
    assert_true(fetch->resumed);
    exchange_upload_end(caller->exchange);
    assert_int_equal(fetch->handler->read_body(fetch->context, got, 15), 4);
    assert_int_equal(fetch->handler->read_body(fetch->context, got, 15), 0);
    assert_string_equal(got, "data");
    send_head(fetch, 103, "Link: </b>", 0);
    assert_int_equal(caller->interim, 103);
    respond(201, "", "made");
    assert_reply(caller, 201, "fwd=method", "made");
}

static void an_unfinished_upload_is_cut_off_when_its_client_leaves(void **state)
{
    (void)state;
    start("");
    hang_up(ask("PUT /a", "Transfer-Encoding: chunked"));
    assert_true(last_fetch()->cancelled);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        PROXY_TEST(a_miss_is_stored_and_then_hits_until_it_is_stale),
        PROXY_TEST(a_304_renews_the_stored_response),
        PROXY_TEST(a_304_about_another_response_is_followed_by_a_plain_fetch),
        PROXY_TEST(the_origin_is_asked_for_the_key_unless_the_request_passes),
        PROXY_TEST(a_response_that_may_not_be_stored_is_a_pass),
        PROXY_TEST(the_proxy_answers_some_requests_itself_and_counts_none_of_them),
        PROXY_TEST(only_if_cached_never_reaches_the_origin),
        PROXY_TEST(conditions_and_ranges_are_answered_from_the_store),
        PROXY_TEST(a_range_that_misses_fetches_the_whole),
        PROXY_TEST(a_stale_response_covers_an_error_for_as_long_as_it_may),
        PROXY_TEST(a_5xx_is_one_error_of_the_origin_even_if_it_is_cut),
        PROXY_TEST(stale_while_revalidate_serves_at_once_and_fetches_once),
        PROXY_TEST(rpr_revalidates_a_busy_object_before_its_lifetime_ends),
        PROXY_TEST(an_object_leaves_on_its_timer_while_it_is_still_fresh),
        PROXY_TEST(a_request_is_counted_under_its_responses_type),
        PROXY_TEST(an_upload_and_interim_responses_pass_through),
        PROXY_TEST(an_unfinished_upload_is_cut_off_when_its_client_leaves),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
