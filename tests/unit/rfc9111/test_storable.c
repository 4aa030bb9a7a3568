#include "arrival.h"

static void the_response_can_forbid_storage(void **state)
{
    (void)state;
    static const struct {
        const char *response;
        enum refusal refusal;
    } rows[] = {
        {CC "max-age=60", REFUSAL_NONE},
        {CC "max-age=60, No-StOrE", REFUSAL_NO_STORE},
        {CC "max-age=60\n" CC "private", REFUSAL_PRIVATE},
        {CC "max-age=60, x=\"no-store, private\"", REFUSAL_NONE},
        {CC "max-age=60, no-store, must-understand", REFUSAL_NONE},
        {CC "max-age=60, private=\"X-User\"", REFUSAL_NONE},
        {CC "max-age=60, private=\"\"", REFUSAL_PRIVATE},
        {CC "max-age=60, private=\"X-User\", private", REFUSAL_PRIVATE},
        {CC "max-age=60, private=Content-Encoding\nContent-Encoding: br", REFUSAL_PRIVATE},
        {CC "max-age=60\nConnection: vary\nVary: Cookie", REFUSAL_PRIVATE},
        {CC "max-age=60; private", REFUSAL_PRIVATE},
        {CC "max-age=60, x=\"open, no-store", REFUSAL_NO_STORE},
        {CC "max-age=60\nVary: A, *", REFUSAL_VARY},
        {CC "max-age=60\nSet-Cookie: a=b", REFUSAL_SET_COOKIE},
        {CC "max-age=60, public\nSet-Cookie: a=b", REFUSAL_NONE},
        {CC "s-maxage=60\nSet-Cookie: a=b", REFUSAL_NONE},
        {CC "max-age=60, public=no\nSet-Cookie: a=b", REFUSAL_SET_COOKIE},
        {"", REFUSAL_NO_LIFETIME},
        {CC "no-cache, max-age=60", REFUSAL_NO_LIFETIME},
        {CC "no-cache\nETag: \"a\"", REFUSAL_NONE},
        {CC "max-age=0, stale-while-revalidate=5", REFUSAL_NONE},
        {CC "no-store\nCDN-Cache-Control: max-age=60", REFUSAL_NONE},
        {CC "max-age=60\nCDN-Cache-Control: private", REFUSAL_PRIVATE},
        {CC "no-store\nCDN-Cache-Control: max-age=60, &", REFUSAL_NO_STORE},
        {CC "no-store\nCDN-Cache-Control:", REFUSAL_NO_STORE},
    };
    for (size_t i = 0; i < COUNT_OF(rows); i++)
        EXPECT(JUDGE(rows[i].response).refusal == rows[i].refusal, rows[i].response);
}

static void a_status_needs_a_stated_lifetime_unless_it_allows_heuristics(void **state)
{
    (void)state;
    assert_int_equal(JUDGE("Last-Modified: " TEN_TO, .status = 404).refusal, REFUSAL_NONE);
    assert_int_equal(JUDGE("Last-Modified: " TEN_TO, .status = 302).refusal, REFUSAL_STATUS);
    assert_int_equal(JUDGE("", .status = 500, .cache.valid_for = 5).refusal, REFUSAL_STATUS);
    assert_int_equal(JUDGE(CC "public\nLast-Modified: " TEN_TO, .status = 599).refusal, 0);
    assert_int_equal(JUDGE(CC "max-age=9", .status = 599).refusal, REFUSAL_NONE);
    assert_int_equal(JUDGE(CC "max-age=9, must-understand", .status = 599).refusal, REFUSAL_STATUS);
    assert_int_equal(JUDGE("ETag: \"a\"", .status = 404).refusal, REFUSAL_NO_LIFETIME);
    static const int never[] = {103, 206, 304, 412, 416, 429, 999};
    for (size_t i = 0; i < COUNT_OF(never); i++)
        assert_int_equal(JUDGE(CC "max-age=9", .status = never[i]).refusal, REFUSAL_STATUS);
}

static void an_authorized_response_is_stored_only_where_it_says_so(void **state)
{
    (void)state;
    static const char *const shared[] = {CC "max-age=9, public", CC "s-maxage=9",
                                         CC "max-age=9, must-revalidate"};
    static const char *const own[] = {CC "max-age=9", CC "max-age=9, proxy-revalidate",
                                      CC "max-age=9, x; s-maxage=9\nETag: \"a\"",
                                      CC "public\nLast-Modified: " LAST_YEAR};
    for (size_t i = 0; i < COUNT_OF(shared); i++)
        EXPECT(lasts(JUDGE(shared[i], .request = "Authorization: x"), 9), shared[i]);
    for (size_t i = 0; i < COUNT_OF(own); i++)
        EXPECT(JUDGE(own[i], .request = "Authorization: x").refusal == REFUSAL_AUTHORIZATION,
               own[i]);
}

static void a_cookie_leaves_only_the_lifetime_that_the_origin_states(void **state)
{
    (void)state;
    struct view ignored = VIEW("_ga*");
    struct key_settings keys = {.ignore_cookies = {&ignored, 1}};
    assert_true(lasts(JUDGE(CC "max-age=9", .request = "Cookie: id=1"), 9));
    assert_true(lasts(
        JUDGE("Last-Modified: " TEN_TO "\nDate: " NOON, .request = "Cookie: _gat=1", .keys = keys),
        60));
    assert_int_equal(
        JUDGE("Last-Modified: " TEN_TO, .request = "Cookie: _ga=1; id=1", .keys = keys).refusal,
        REFUSAL_COOKIE);
    assert_int_equal(JUDGE("", .request = "Cookie: id=1", .cache.valid_for = 9).refusal,
                     REFUSAL_COOKIE);
    assert_true(lasts(JUDGE("ETag: \"a\"", .request = "Cookie: id=1", .cache.valid_for = 9), 0));
}

static void the_request_can_forbid_storage(void **state)
{
    (void)state;
    assert_int_equal(JUDGE(CC "max-age=9", .request = CC "no-store").refusal,
                     REFUSAL_REQUEST_NO_STORE);
    assert_int_equal(JUDGE(CC "max-age=9", .request_body = 1).refusal, REFUSAL_METHOD);
    assert_int_equal(JUDGE(CC "max-age=9", .method = METHOD_OTHER).refusal, REFUSAL_METHOD);
    assert_int_equal(JUDGE(CC "max-age=9", .method = METHOD_HEAD).refusal, REFUSAL_NONE);
}

static void a_post_is_stored_only_with_a_lifetime_and_its_own_location(void **state)
{
    (void)state;
    static const char *const refused[] = {
        CC "max-age=9",
        CC "max-age=9\nContent-Location: /other",
        CC "max-age=9\nContent-Location: https://site/",
        CC "public\nContent-Location: /\nLast-Modified: " LAST_YEAR,
    };
    for (size_t i = 0; i < COUNT_OF(refused); i++)
        EXPECT(JUDGE(refused[i], .method = METHOD_POST).refusal == REFUSAL_METHOD, refused[i]);
    assert_true(
        lasts(JUDGE(CC "max-age=9\nContent-Location: //SITE:80", .method = METHOD_POST), 9));
}

static void one_clients_fields_are_kept_out_of_the_store(void **state)
{
    (void)state;
    struct buffer blocks[2] = {0};
    struct arrival arrival = {
        .response = CC "public, no-cache=\"a, B\"\nA: 1\nb: 2\nC: 3\nSet-Cookie: x=y\nAge: 5\n"
                       "Connection: D\nD: 4\nContent-Length: 0"};
    judge_and_split(arrival, blocks);
    assert_holds(&blocks[0], CC "public, no-cache=\"a, B\"\r\nC: 3\r\nDate: " NOON "\r\n");
    assert_holds(&blocks[1], "A: 1\r\nb: 2\r\nSet-Cookie: x=y\r\n");

    arrival = (struct arrival){.response = "Date: " TEN_TO "\nSet-Cookie: x=y",
                               .cache.set_cookie = SET_COOKIE_STORE};
    judge_and_split(arrival, blocks);
    assert_holds(&blocks[0], "Date: " TEN_TO "\r\nSet-Cookie: x=y\r\n");
    assert_holds(&blocks[1], "");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_response_can_forbid_storage),
        cmocka_unit_test(a_status_needs_a_stated_lifetime_unless_it_allows_heuristics),
        cmocka_unit_test(an_authorized_response_is_stored_only_where_it_says_so),
        cmocka_unit_test(a_cookie_leaves_only_the_lifetime_that_the_origin_states),
        cmocka_unit_test(the_request_can_forbid_storage),
        cmocka_unit_test(a_post_is_stored_only_with_a_lifetime_and_its_own_location),
        cmocka_unit_test(one_clients_fields_are_kept_out_of_the_store),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
