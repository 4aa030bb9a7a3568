#include "arrival.h"

#include <math.h>

#include "base/random.h"

static void serve(struct verdict *stored, double seconds)
{
    assert_int_equal(use_at(*stored, seconds, ""), USABLE_FRESH);
    validity_served(&stored->freshness, after(seconds).monotonic);
}

/* In seconds after it arrived; negative for never. */
static double refresh_time(struct verdict stored)
{
    assert_int_equal(stored.refusal, REFUSAL_NONE);
    return validity_refresh_time(&stored.freshness, &stored.cache) - after(0).monotonic;
}

static bool wants_refresh(struct verdict stored)
{
    return validity_wants_refresh(&stored.freshness, &stored.cache, after(refresh_time(stored)));
}

static void valid_for_shortens_a_lifetime_or_gives_one_but_never_extends_it(void **state)
{
    (void)state;
    struct verdict stored = JUDGE(CC "max-age=60\nAge: 30", .cache.valid_for = 10);
    serve(&stored, 9);
    assert_true(lasts(stored, 10));
    assert_true(lasts(JUDGE(CC "max-age=5", .cache.valid_for = 10), 5));
    assert_true(lasts(JUDGE("", .cache.valid_for = 10), 10));
    assert_true(lasts(JUDGE("Last-Modified: " TEN_TO, .cache.valid_for = 100), 100));
    assert_true(lasts(JUDGE(CC "no-cache\nETag: \"a\"", .cache.valid_for = 10), 0));
}

static void override_origin_spares_what_is_one_clients(void **state)
{
    (void)state;
    struct cache_settings cache = {.valid_for = 10, .override_origin = true};
    assert_true(lasts(JUDGE(CC "max-age=1", .cache = cache), 10));
    assert_true(lasts(JUDGE(CC "no-cache", .cache = cache), 10));
    assert_true(
        lasts(JUDGE(CC "public, max-age=1", .request = "Authorization: x", .cache = cache), 1));
    assert_int_equal(JUDGE(CC "no-store", .cache = cache).refusal, REFUSAL_NO_STORE);
    assert_int_equal(JUDGE(CC "private", .cache = cache).refusal, REFUSAL_PRIVATE);
    assert_int_equal(JUDGE("", .request = "Authorization: x", .cache = cache).refusal,
                     REFUSAL_AUTHORIZATION);
    assert_int_equal(JUDGE(CC "no-cache", .request = "Cookie: id=1", .cache = cache).refusal,
                     REFUSAL_COOKIE);
}

static void rpr_restarts_at_each_request_up_to_the_origins_lifetime(void **state)
{
    (void)state;
    struct verdict stored =
        JUDGE(CC "max-age=25", .cache = {.validation = VALIDATION_RPR, .valid_for = 10});
    serve(&stored, 9);
    assert_true(lasts(stored, 19));
    assert_false(wants_refresh(stored));
    serve(&stored, 18);
    assert_true(lasts(stored, 25));
    assert_true(wants_refresh(stored));
    assert_float_equal(refresh_time(stored), 24, 0.01);
}

static void rpr_validates_every_ten_timers_where_the_origin_gave_no_lifetime(void **state)
{
    (void)state;
    struct verdict stored = JUDGE("", .cache = {.validation = VALIDATION_RPR, .valid_for = 2});
    for (int second = 1; second < 20; second++)
        serve(&stored, second);
    assert_true(lasts(stored, 20));
    assert_true(wants_refresh(stored));
}

static void rpr_does_not_flood_the_origin(void **state)
{
    (void)state;
    struct cache_settings rpr = {.validation = VALIDATION_RPR};
    assert_false(wants_refresh(JUDGE(CC "max-age=10", .cache = rpr)));
    assert_true(refresh_time(JUDGE(CC "max-age=1", .delay = 0.01, .cache = rpr)) > 0.8);
    assert_true(refresh_time(JUDGE(CC "max-age=10")) < 0);
    assert_true(refresh_time(JUDGE(CC "max-age=10, no-cache\nETag: \"a\"", .cache = rpr)) < 0);
    assert_true(refresh_time(JUDGE(CC "max-age=10\nAge: 10", .cache = rpr)) < 0);
    assert_true(refresh_time(JUDGE(CC "s-maxage=10", .request = "Authorization: x", .cache = rpr)) <
                0);
    assert_true(
        refresh_time(JUDGE("", .cache = {.validation = VALIDATION_RPR, .valid_for = 0.05})) < 0);
}

static void a_background_refresh_is_no_request(void **state)
{
    (void)state;
    struct verdict stored = JUDGE(CC "max-age=10", .cache.validation = VALIDATION_RPR);
    struct freshness old = stored.freshness;
    old.received -= 9;
    validity_served(&old, after(-4).monotonic);
    validity_keep_timer(&stored.freshness, &old);
    assert_true(lasts(stored, 6));
    assert_false(wants_refresh(stored));
}

static void pr_ends_on_the_wall_clock(void **state)
{
    (void)state;
    struct cache_settings pr = {.validation = VALIDATION_PR, .valid_for = 60};
    assert_true(lasts(JUDGE(CC "max-age=900", .cache = pr), 59.5));
    assert_true(lasts(JUDGE(CC "max-age=5", .cache = pr), 5));
    assert_true(lasts(JUDGE(CC "max-age=30", .cache.validation = VALIDATION_PR), 29.5));
    /* It was asked for before the period began. */
    assert_true(lasts(JUDGE(CC "max-age=900", .delay = 1, .cache = pr), 0));
    pr.period_offset = 15;
    assert_true(lasts(JUDGE(CC "max-age=900", .cache = pr), 14.5));
}

static double poisson_hit_ratio(enum validation mode, double requests_per_timer)
{
    const int requests = 100000;
    struct verdict fresh =
                       JUDGE(CC "max-age=999999", .cache = {.validation = mode, .valid_for = 1}),
                   stored = fresh;
    struct random random = {1};
    double now = 0, hits = 0;
    for (int i = 0; i < requests; i++) {
        now -= log(random_unit(&random)) / requests_per_timer;
        if (use_at(stored, now, "") == USABLE_FRESH) {
            serve(&stored, now);
            hits++;
        } else {
            stored = fresh;
            stored.freshness.received = after(now).monotonic;
        }
    }
    return hits / requests;
}

/* Hasslinger et al., Eq. 1 to 3, for continuous time. */
static void each_mode_has_its_hit_ratio_under_poisson_requests(void **state)
{
    (void)state;
    static const double loads[] = {0.5, 2, 8};
    for (size_t i = 0; i < COUNT_OF(loads); i++) {
        double x = loads[i];
        assert_float_equal(poisson_hit_ratio(VALIDATION_RPM, x), (x / (1 + x)), 0.005);
        assert_float_equal(poisson_hit_ratio(VALIDATION_RPR, x), (1 - exp(-x)), 0.005);
        assert_float_equal(poisson_hit_ratio(VALIDATION_PR, x), (1 - (1 - exp(-x)) / x), 0.005);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(valid_for_shortens_a_lifetime_or_gives_one_but_never_extends_it),
        cmocka_unit_test(override_origin_spares_what_is_one_clients),
        cmocka_unit_test(rpr_restarts_at_each_request_up_to_the_origins_lifetime),
        cmocka_unit_test(rpr_validates_every_ten_timers_where_the_origin_gave_no_lifetime),
        cmocka_unit_test(rpr_does_not_flood_the_origin),
        cmocka_unit_test(a_background_refresh_is_no_request),
        cmocka_unit_test(pr_ends_on_the_wall_clock),
        cmocka_unit_test(each_mode_has_its_hit_ratio_under_poisson_requests),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
