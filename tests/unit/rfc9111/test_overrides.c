/* What sets Cache-Control aside: the fields meant for this cache alone, and a type's keys. */
#include "arrival.h"

#include "rfc9111/surrogate.h"

#define SC "Surrogate-Control: "
#define ACCEL "X-Accel-Expires: "

static bool covers(struct verdict stored, double seconds)
{
    assert_int_equal(stored.refusal, REFUSAL_NONE);
    struct request_directives directives = request_directives_of(&GET(""));
    return validity_covers(&stored.freshness, &stored.cache, &directives, TROUBLE_ERROR,
                           after(seconds));
}

static void the_most_specific_field_gives_the_lifetime(void **state)
{
    (void)state;
    static const struct {
        const char *response;
        double seconds;
    } rows[] = {
        {SC "max-age=30\n" CC "max-age=600", 30},
        {SC "max-age=30\n" CC "s-maxage=5", 30},
        {SC "content=\"ESI/1.0\", MAX-AGE=30\n" CC "no-store, no-cache", 30},
        {SC "max-age=30\nCDN-Cache-Control: max-age=7", 7},
        {SC "max-age=30\n" ACCEL "9", 30},
        {SC "content=\"ESI/1.0\"\n" ACCEL "9", 9},
        {SC "no-store, max-age=40;edge", 40},
        {SC "max-age=30, max-age=40;other, no-store;other", 30},
        {SC "max-age=40;other\n" CC "max-age=5", 5},
        {SC "max-age=30\nAge: 10", 20},
        {SC "max-age=3x\n" CC "max-age=600\nETag: \"a\"", 0},
        {ACCEL "9\n" CC "no-cache", 9},
        {ACCEL "9\nExpires: " TEN_PAST, 9},
        {ACCEL "@1780315260\nDate: " NOON "\n" CC "max-age=5", 59.5},
        {ACCEL "@1\nETag: \"a\"\n" CC "max-age=5", 0},
        {ACCEL "soon\n" CC "max-age=5", 5},
    };
    for (size_t i = 0; i < COUNT_OF(rows); i++)
        EXPECT(lasts(JUDGE(rows[i].response), rows[i].seconds), rows[i].response);
}

static void they_can_forbid_storing_but_not_share_what_is_private(void **state)
{
    (void)state;
    static const struct {
        const char *response;
        enum refusal refusal;
    } rows[] = {
        {SC "no-store\n" CC "max-age=9, must-understand", REFUSAL_NO_STORE},
        {SC "max-age=9, no-store;edge", REFUSAL_NO_STORE},
        {SC "max-age=0\n" CC "no-store", REFUSAL_NO_STORE},
        {SC "max-age=9\n" CC "private", REFUSAL_PRIVATE},
        {SC "max-age=9\nSet-Cookie: a=1", REFUSAL_SET_COOKIE},
        {ACCEL "0\n" CC "max-age=9", REFUSAL_NO_STORE},
        {ACCEL "9\n" CC "no-store", REFUSAL_NO_STORE},
        {ACCEL "9\n" CC "private", REFUSAL_PRIVATE},
    };
    for (size_t i = 0; i < COUNT_OF(rows); i++)
        EXPECT(JUDGE(rows[i].response).refusal == rows[i].refusal, rows[i].response);
    assert_int_equal(JUDGE(SC "max-age=9", .request = "Authorization: a").refusal,
                     REFUSAL_AUTHORIZATION);
}

static void an_extension_of_max_age_is_a_stale_window(void **state)
{
    (void)state;
    struct verdict stored = JUDGE(SC "max-age=10+20\n" CC "max-age=0, must-revalidate");
    assert_true(lasts(stored, 10));
    assert_int_equal(use_at(stored, 29, ""), USABLE_REFRESHING);
    assert_int_equal(use_at(stored, 31, ""), UNUSABLE_STALE);
    assert_true(covers(stored, 29) && !covers(stored, 31));
}

static void the_fields_can_be_skipped_wherever_they_came(void **state)
{
    (void)state;
    struct buffer blocks[2] = {0};
    judge_and_split(
        (struct arrival){.response = "Date: " NOON "\nx-accel-expires: 9\n" SC "max-age=9"},
        blocks);
    assert_true(
        view_equals(surrogate_skip_fields(buffer_view(&blocks[0])), VIEW("Date: " NOON "\r\n")));
    buffer_free(&blocks[0]);
}

static void override_stale_lifts_all_but_no_cache_and_credentials(void **state)
{
    (void)state;
    struct cache_settings plain = {.stale_if_error = 20}, overriding = plain;
    overriding.override_stale = true;
    static const char *const strict[] = {CC "s-maxage=10", CC "max-age=10, must-revalidate",
                                         CC "max-age=10, proxy-revalidate, stale-if-error=99"};
    for (size_t i = 0; i < COUNT_OF(strict); i++) {
        struct verdict stored = JUDGE(strict[i], .cache = overriding);
        EXPECT(covers(stored, 29) && !covers(stored, 31), strict[i]);
        EXPECT(use_at(stored, 11, CC "max-stale") == UNUSABLE_STALE, strict[i]);
        EXPECT(!covers(JUDGE(strict[i], .cache = plain), 11), strict[i]);
    }
    assert_false(covers(JUDGE(CC "no-cache\nETag: \"a\"", .cache = overriding), 1));
    assert_false(covers(JUDGE(CC "s-maxage=10, stale-if-error=0", .cache = overriding), 11));
    assert_false(covers(JUDGE(strict[0], .request = "Authorization: a", .cache = overriding), 11));
}

static void a_status_may_have_a_lifetime_of_its_own(void **state)
{
    (void)state;
    struct status_lifetime lines[2] = {{.seconds = 10}, {.seconds = 0}};
    static const int listed[] = {302, 404, 429, 500};
    for (size_t i = 0; i < COUNT_OF(listed); i++)
        status_set_add(&lines[0].statuses, listed[i]);
    status_set_add(&lines[1].statuses, 410);
    struct cache_settings cache = {.valid_for = 3600, .valid_for_status = {lines, 2}};
    assert_true(lasts(JUDGE("", .cache = cache), 3600));
    assert_true(lasts(JUDGE("", .status = 404, .cache = cache), 10));
    assert_true(lasts(JUDGE("", .status = 302, .cache = cache), 10));
    assert_true(lasts(JUDGE(CC "max-age=99", .status = 500, .cache = cache), 10));
    assert_true(lasts(JUDGE(CC "max-age=3", .status = 404, .cache = cache), 3));
    assert_int_equal(JUDGE("", .status = 403, .cache = cache).refusal, REFUSAL_STATUS);
    assert_int_equal(JUDGE("", .status = 410, .cache = cache).refusal, REFUSAL_STATUS);
    assert_int_equal(JUDGE("", .status = 429, .cache = cache).refusal, REFUSAL_STATUS);
    assert_int_equal(JUDGE(CC "private", .status = 302, .cache = cache).refusal, REFUSAL_PRIVATE);
    assert_int_equal(JUDGE("", .status = 302, .request = "Cookie: a=1", .cache = cache).refusal,
                     REFUSAL_COOKIE);
}

static void a_page_that_may_be_personal_keeps_its_cookie(void **state)
{
    (void)state;
    struct cache_settings cache = {.valid_for = 9, .set_cookie = SET_COOKIE_REMOVE};
    const char *response = "ETag: \"a\"\nSet-Cookie: a=1";
    assert_true(lasts(JUDGE(response, .cache = cache), 9));
    assert_int_equal(JUDGE(response, .request = "Cookie: a=0", .cache = cache).refusal,
                     REFUSAL_SET_COOKIE);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_most_specific_field_gives_the_lifetime),
        cmocka_unit_test(they_can_forbid_storing_but_not_share_what_is_private),
        cmocka_unit_test(an_extension_of_max_age_is_a_stale_window),
        cmocka_unit_test(the_fields_can_be_skipped_wherever_they_came),
        cmocka_unit_test(override_stale_lifts_all_but_no_cache_and_credentials),
        cmocka_unit_test(a_status_may_have_a_lifetime_of_its_own),
        cmocka_unit_test(a_page_that_may_be_personal_keeps_its_cookie),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
