#include "arrival.h"

static const struct cache_settings lenient = {
    .stale_while_revalidate = 10, .stale_if_error = 20, .stale_if_down = 60};

static bool covers(struct verdict stored, double seconds, enum origin_trouble trouble,
                   const char *request)
{
    assert_int_equal(stored.refusal, REFUSAL_NONE);
    struct request_directives directives = request_directives_of(&GET(request));
    return validity_covers(&stored.freshness, &stored.cache, &directives, trouble, after(seconds));
}

static bool shareable(struct verdict stored)
{
    assert_int_equal(stored.refusal, REFUSAL_NONE);
    return validity_shareable(&stored.freshness, &stored.cache, after(0));
}

static void a_reload_is_obeyed_only_where_the_type_says(void **state)
{
    (void)state;
    static const char *const reloads[] = {CC "no-cache", CC "max-age=0", "Pragma: no-cache"};
    struct verdict obeying = JUDGE(CC "max-age=60", .cache.client_refresh = true);
    for (size_t i = 0; i < COUNT_OF(reloads); i++) {
        EXPECT(use_at(JUDGE(CC "max-age=60"), 0.1, reloads[i]) == USABLE_FRESH, reloads[i]);
        EXPECT(use_at(obeying, 0.1, reloads[i]) == UNUSABLE_REQUEST, reloads[i]);
    }
    assert_int_equal(use_at(obeying, 1, CC "x\nPragma: no-cache"), USABLE_FRESH);
}

static void immutable_yields_to_a_forced_reload_only(void **state)
{
    (void)state;
    struct verdict stored = JUDGE(CC "max-age=60, immutable", .cache.client_refresh = true);
    assert_int_equal(use_at(stored, 9, CC "max-age=0"), USABLE_FRESH);
    assert_int_equal(use_at(stored, 9, CC "no-cache"), UNUSABLE_REQUEST);
    assert_int_equal(use_at(stored, 61, ""), UNUSABLE_STALE);
}

static void a_request_can_narrow_or_widen_what_it_takes(void **state)
{
    (void)state;
    static const struct {
        const char *request;
        double seconds;
        enum usability usability;
    } rows[] = {
        {CC "max-age=10", 9, USABLE_FRESH},
        {CC "max-age=10", 11, UNUSABLE_REQUEST},
        {CC "min-fresh=20", 39, USABLE_FRESH},
        {CC "min-fresh=20", 41, UNUSABLE_REQUEST},
        {CC "max-stale=10", 69, USABLE_STALE},
        {CC "max-stale=10", 71, UNUSABLE_STALE},
        {CC "max-stale", 9999, USABLE_STALE},
        {CC "max-stale=x", 61, UNUSABLE_STALE},
        {CC "max-stale, max-age=70", 72, UNUSABLE_STALE},
    };
    for (size_t i = 0; i < COUNT_OF(rows); i++)
        EXPECT(use_at(JUDGE(CC "max-age=60"), rows[i].seconds, rows[i].request) ==
                   rows[i].usability,
               rows[i].request);
    assert_true(request_directives_of(&GET(CC "Only-If-Cached")).only_if_cached);
}

static void the_origins_stale_windows_replace_the_types(void **state)
{
    (void)state;
    struct verdict stored =
        JUDGE(CC "s-maxage=5, stale-while-revalidate=2, stale-if-error=3", .cache = lenient);
    assert_int_equal(use_at(stored, 6.9, ""), USABLE_REFRESHING);
    assert_int_equal(use_at(stored, 6.9, CC "max-age=60"), UNUSABLE_STALE);
    assert_int_equal(use_at(stored, 7.1, ""), UNUSABLE_STALE);
    assert_true(covers(stored, 7.9, TROUBLE_ERROR, ""));
    assert_false(covers(stored, 8.1, TROUBLE_DOWN, ""));
}

static void the_types_stale_windows_apply_where_the_origin_states_none(void **state)
{
    (void)state;
    struct verdict stored = JUDGE(CC "max-age=5", .cache = lenient);
    assert_int_equal(use_at(stored, 14.9, ""), USABLE_REFRESHING);
    assert_int_equal(use_at(stored, 15.1, ""), UNUSABLE_STALE);
    assert_true(covers(stored, 24.9, TROUBLE_ERROR, ""));
    assert_false(covers(stored, 25.1, TROUBLE_ERROR, ""));
    assert_true(covers(stored, 64.9, TROUBLE_DOWN, ""));
    assert_false(covers(stored, 65.1, TROUBLE_DOWN, ""));
    assert_true(covers(stored, 99, TROUBLE_ERROR, CC "stale-if-error=100"));
    assert_false(covers(stored, 6, TROUBLE_DOWN, CC "max-age=3"));
}

static void nothing_makes_these_usable_once_stale(void **state)
{
    (void)state;
    static const char *const rows[][2] = {
        {CC "max-age=1, must-revalidate, stale-if-error=60, stale-while-revalidate=60", ""},
        {CC "max-age=1, proxy-revalidate", ""},
        {CC "s-maxage=1", ""},
        {CC "no-cache, stale-if-error=60\nETag: \"a\"", ""},
        {"ETag: \"a\"", ""},
        {CC "stale-if-error=60, stale-while-revalidate=60\nETag: \"a\"", "Cookie: id=1"},
        {CC "max-age=0\nETag: \"a\"", "Cookie: id=1"},
        {CC "public\nETag: \"a\"", "Authorization: x"},
    };
    for (size_t i = 0; i < COUNT_OF(rows); i++) {
        struct verdict stored = JUDGE(rows[i][0], .request = rows[i][1], .cache = lenient);
        EXPECT(use_at(stored, 2, CC "max-stale") == UNUSABLE_STALE, rows[i][0]);
        EXPECT(!covers(stored, 2, TROUBLE_DOWN, CC "stale-if-error=60"), rows[i][0]);
    }
}

static void waiters_share_only_what_had_a_lifetime_when_it_left_the_origin(void **state)
{
    (void)state;
    assert_true(shareable(JUDGE(CC "max-age=1")));
    assert_true(shareable(JUDGE(CC "max-age=1", .delay = 3)));
    assert_true(shareable(JUDGE(CC "max-age=0, stale-while-revalidate=9")));
    assert_true(shareable(JUDGE("", .cache.valid_for = 1)));
    assert_false(shareable(JUDGE(CC "max-age=9\nAge: 10")));
    assert_false(shareable(JUDGE(CC "max-age=0\nETag: \"a\"", .delay = 0.0123)));
    assert_false(shareable(JUDGE(CC "max-age=9, no-cache\nETag: \"a\"", .cache = lenient)));
    assert_false(shareable(JUDGE("ETag: \"a\"", .cache = lenient)));
    assert_false(shareable(JUDGE("ETag: \"a\"", .request = "Cookie: id=1", .cache.valid_for = 9)));
}

static void a_soft_purge_makes_it_stale_in_every_mode(void **state)
{
    (void)state;
    for (enum validation mode = VALIDATION_RPM; mode <= VALIDATION_PR; mode++) {
        struct verdict stored = JUDGE(CC "max-age=900", .cache = {.validation = mode,
                                                                  .valid_for = 600,
                                                                  .override_origin = true,
                                                                  .stale_if_down = 60});
        validity_expire(&stored.freshness, &stored.cache, after(10).monotonic);
        assert_int_equal(use_at(stored, 10, ""), UNUSABLE_STALE);
        validity_served(&stored.freshness, after(20).monotonic);
        validity_expire(&stored.freshness, &stored.cache, after(30).monotonic);
        assert_true(covers(stored, 69, TROUBLE_DOWN, ""));
        assert_false(covers(stored, 71, TROUBLE_DOWN, ""));
    }
}

static void a_soft_purge_does_not_reopen_a_stale_window(void **state)
{
    (void)state;
    for (enum validation mode = VALIDATION_RPM; mode <= VALIDATION_PR; mode++) {
        struct verdict stored = JUDGE(CC "max-age=9000, stale-while-revalidate=30",
                                      .cache = {.validation = mode, .valid_for = 60});
        validity_expire(&stored.freshness, &stored.cache, after(80).monotonic);
        assert_int_equal(use_at(stored, 85, ""), USABLE_REFRESHING);
        assert_int_equal(use_at(stored, 95, ""), UNUSABLE_STALE);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_reload_is_obeyed_only_where_the_type_says),
        cmocka_unit_test(immutable_yields_to_a_forced_reload_only),
        cmocka_unit_test(a_request_can_narrow_or_widen_what_it_takes),
        cmocka_unit_test(the_origins_stale_windows_replace_the_types),
        cmocka_unit_test(the_types_stale_windows_apply_where_the_origin_states_none),
        cmocka_unit_test(nothing_makes_these_usable_once_stale),
        cmocka_unit_test(waiters_share_only_what_had_a_lifetime_when_it_left_the_origin),
        cmocka_unit_test(a_soft_purge_makes_it_stale_in_every_mode),
        cmocka_unit_test(a_soft_purge_does_not_reopen_a_stale_window),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
