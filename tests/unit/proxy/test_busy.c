/* Fetches under way: who shares them, what their readers see, and what purges do to them. */
#include "fixture.h"

static void clients_on_two_workers_share_one_fetch_as_it_arrives(void **state)
{
    (void)state;
    start("");
    struct caller *leader = ask("GET /a", ""), *waiter = ask("GET /a", "");
    send_head(last_fetch(), 200, FRESH "\nSet-Cookie: id=1\nCache-Control: public", 6);
    send_body(last_fetch(), VIEW("abc"));
    struct caller *late = ask("GET /a", "Range: bytes=1-4");
    assert_string_equal(buffer_text(&waiter->body), "abc");
    assert_string_equal(buffer_text(&late->body), "bc");
    send_body(last_fetch(), VIEW("def"));
    send_end(last_fetch(), FETCH_COMPLETE);
    assert_reply(leader, 200, "fwd=uri-miss; stored", "abcdef");
    assert_reply(waiter, 200, "fwd=uri-miss; stored; collapsed", "abcdef");
    assert_string_equal(buffer_text(&late->body), "bcde");
    assert_has(leader->head, "Set-Cookie");
    assert_lacks(waiter->head, "Set-Cookie");
    assert_int_equal(fetch_count(), 1);
    assert_counted("default", "hits=2 misses=1 collapsed=2 bytes_requested=16 bytes_hit=10");
}

static void a_private_response_releases_its_waiters_and_nobody_waits_for_the_next(void **state)
{
    (void)state;
    start("");
    ask("GET /a", "");
    struct caller *waiter = ask("GET /a", "");
    respond(200, "Cache-Control: private", "mine");
    assert_int_equal(waiter->status, 0);
    assert_int_equal(fetch_count(), 2);
    ask("GET /a", "Range: bytes=0-1");
    assert_has(last_fetch()->request, "Range: bytes=0-1");
    advance(121);
    ask("GET /a", "");
    ask("GET /a", "");
    assert_int_equal(fetch_count(), 4);
}

static void waiters_for_another_variant_share_a_fetch_of_their_own(void **state)
{
    (void)state;
    start("");
    ask("GET /a", "Accept-Language: en");
    struct caller *first = ask("GET /a", "Accept-Language: de");
    struct caller *second = ask("GET /a", "Accept-Language: de");
    respond(200, FRESH "\nVary: Accept-Language", "hello");
    respond(200, FRESH "\nVary: Accept-Language", "hallo");
    assert_string_equal(buffer_text(&first->body), "hallo");
    assert_string_equal(buffer_text(&second->body), "hallo");
    assert_int_equal(fetch_count(), 2);
}

static void waiters_past_the_limit_are_refused(void **state)
{
    (void)state;
    start("max_waiters = 2");
    ask("GET /a", "");
    assert_int_equal(ask("GET /a", "")->status, 0);
    assert_has(ask("GET /a", "")->head, "detail=too-many-waiters");
}

static void a_fetch_outlives_its_client_who_is_still_counted(void **state)
{
    (void)state;
    start("");
    hang_up(ask("GET /a", ""));
    respond(200, FRESH, "body");
    assert_counted("default", "misses=1 bytes_requested=4");
    assert_reply(ask("GET /a", ""), 200, "hit; ttl=60", "body");
}

static void a_fetch_that_stores_nothing_ends_with_its_client(void **state)
{
    (void)state;
    start("");
    struct caller *caller = ask("GET /a", "");
    send_head(last_fetch(), 200, "Cache-Control: no-store", LENGTH_UNKNOWN);
    hang_up(caller);
    assert_true(last_fetch()->cancelled);
}

static void a_body_that_is_cut_aborts_every_reader_and_is_not_stored(void **state)
{
    (void)state;
    start("");
    struct caller *leader = ask("GET /a", ""), *waiter = ask("GET /a", "");
    send_head(last_fetch(), 200, FRESH, LENGTH_UNKNOWN);
    send_body(last_fetch(), VIEW("abc"));
    send_end(last_fetch(), FETCH_CLOSED);
    assert_true(leader->aborted && waiter->aborted);
    assert_counted("default", "passes=2 origin_errors=1");
    assert_int_equal(ask("GET /a", "")->status, 0);
}

/* Returns how many bytes the proxy took, of at most `most`. */
static size_t send_until_paused(size_t most)
{
    static const char piece[FETCH_PIECE_MAX];
    size_t sent = 0;
    while (sent < most && send_body(last_fetch(), (struct view){piece, sizeof piece}))
        sent += sizeof piece;
    return sent;
}

static void the_origin_waits_for_the_reader_of_a_body_that_is_not_stored(void **state)
{
    (void)state;
    start("");
    struct caller *caller = ask("GET /a", "");
    caller->stalled = true;
    send_head(last_fetch(), 200, "Cache-Control: no-store", LENGTH_UNKNOWN);
    size_t sent = send_until_paused(1 << 20);
    assert_int_equal(sent, 128 << 10);
    assert_false(last_fetch()->resumed);
    resume(caller);
    assert_true(last_fetch()->resumed);
    assert_int_equal(caller->body.len, sent);
}

static void a_body_that_outgrows_the_limit_still_arrives_whole(void **state)
{
    (void)state;
    start("[cache]\nmax_object_size = 64K");
    struct caller *caller = ask("GET /a", "");
    send_head(last_fetch(), 200, FRESH, LENGTH_UNKNOWN);
    send_until_paused(1 << 20);
    send_end(last_fetch(), FETCH_COMPLETE);
    assert_true(caller->complete);
    assert_int_equal(caller->body.len, 1 << 20);
    assert_counted("default", "misses=1 bytes_requested=1048576");
    struct caller *next = ask("GET /a", "");
    send_head(last_fetch(), 200, FRESH, LENGTH_UNKNOWN);
    assert_has(next->head, "detail=too-large");
}

static void an_older_fetch_does_not_replace_a_newer_response(void **state)
{
    (void)state;
    start("");
    ask("GET /a", "Authorization: Basic eA==");
    struct fetch *older = last_fetch();
    store("/a", FRESH, "new");
    send_head(older, 200, FRESH ", public", 3);
    send_body(older, VIEW("old"));
    send_end(older, FETCH_COMPLETE);
    assert_reply(ask("GET /a", ""), 200, "hit; ttl=60", "new");
}

static void every_kind_of_purge_reaches_the_store_and_a_fetch_under_way(void **state)
{
    (void)state;
    static const struct {
        enum purge_kind kind;
        const char *text;
    } purges[] = {{PURGE_URL, "https://site/a"},
                  {PURGE_PREFIX, "http://site/"},
                  {PURGE_TAG, "news"},
                  {PURGE_TYPE, "default"}};
    start("");
    for (size_t i = 0; i < COUNT_OF(purges); i++) {
        store("/a", FRESH "\nSurrogate-Key: news", "body");
        EXPECT(purge(purges[i].kind, purges[i].text, false) == 1, purges[i].text);
        struct caller *caller = ask("GET /a", "");
        EXPECT(purge(purges[i].kind, purges[i].text, false) == 0, purges[i].text);
        respond(200, FRESH "\nSurrogate-Key: news", "body");
        assert_reply(caller, 200, "fwd=uri-miss; detail=purged", "body");
    }
}

static void a_purge_of_another_tag_spares_a_fetch_under_way(void **state)
{
    (void)state;
    start("");
    ask("GET /a", "");
    purge(PURGE_TAG, "sport", false);
    respond(200, FRESH "\nSurrogate-Key: news", "body");
    assert_reply(ask("GET /a", ""), 200, "hit; ttl=60", "body");
}

static void a_soft_purge_leaves_the_response_to_be_revalidated(void **state)
{
    (void)state;
    start("");
    store("/a", FRESH "\nETag: \"1\"", "body");
    assert_int_equal(purge(PURGE_URL, "http://site/a", true), 1);
    ask("GET /a", "");
    assert_has(last_fetch()->request, "If-None-Match");
}

static void an_unsafe_request_that_succeeds_removes_its_url_and_its_location(void **state)
{
    (void)state;
    start("[type default]\nquery_drop = utm");
    store("/a", FRESH, "a");
    store("/b", FRESH, "b");
    ask("POST /a?utm=1", "");
    respond(403, "Location: /b", "");
    assert_int_equal(ask("GET /a", "")->status, 200);
    ask("POST /a?utm=1", "");
    respond(303, "Location: /b", "");
    assert_int_equal(ask("GET /a", "")->status, 0);
    assert_int_equal(ask("GET /b", "")->status, 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        PROXY_TEST(clients_on_two_workers_share_one_fetch_as_it_arrives),
        PROXY_TEST(a_private_response_releases_its_waiters_and_nobody_waits_for_the_next),
        PROXY_TEST(waiters_for_another_variant_share_a_fetch_of_their_own),
        PROXY_TEST(waiters_past_the_limit_are_refused),
        PROXY_TEST(a_fetch_outlives_its_client_who_is_still_counted),
        PROXY_TEST(a_fetch_that_stores_nothing_ends_with_its_client),
        PROXY_TEST(a_body_that_is_cut_aborts_every_reader_and_is_not_stored),
        PROXY_TEST(the_origin_waits_for_the_reader_of_a_body_that_is_not_stored),
        PROXY_TEST(a_body_that_outgrows_the_limit_still_arrives_whole),
        PROXY_TEST(an_older_fetch_does_not_replace_a_newer_response),
        PROXY_TEST(every_kind_of_purge_reaches_the_store_and_a_fetch_under_way),
        PROXY_TEST(a_purge_of_another_tag_spares_a_fetch_under_way),
        PROXY_TEST(a_soft_purge_leaves_the_response_to_be_revalidated),
        PROXY_TEST(an_unsafe_request_that_succeeds_removes_its_url_and_its_location),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
