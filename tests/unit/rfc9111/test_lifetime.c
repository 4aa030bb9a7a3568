#include "arrival.h"

/* With a validator, even a response that is never fresh is stored. */
#define TAGGED "ETag: \"a\"\n"

struct row {
    const char *response;
    double seconds;
};

static void assert_rows_last(const struct row *rows, size_t count)
{
    for (size_t i = 0; i < count; i++)
        EXPECT(lasts(JUDGE(rows[i].response), rows[i].seconds), rows[i].response);
}

static void the_most_specific_lifetime_wins(void **state)
{
    (void)state;
    static const struct row rows[] = {
        {CC "MaX-aGe=0060", 60},
        {CC "max-age=\"60\"", 60},
        {CC "max-age=5, s-maxage=60", 60},
        {CC "max-age=60\n" CC "s-maxage=5", 5},
        {CC "public, max-age=0, s-maxage=15, must-revalidate", 15},
        {CC "max-age=60, max-age=5", 5},
        {CC "x=\"max-age=60\", max-age=5", 5},
        {CC "max-age=99999999999999999999999", 2147483648.0},
        {CC "max-age=60\nExpires: 0\nPragma: no-cache", 60},
        {CC "max-age=5\nCDN-Cache-Control: max-age=1;p, x=(a b)\nCDN-Cache-Control: max-age=60",
         60},
        {CC "max-age=5\nCDN-Cache-Control: MAX-AGE=60", 5},
        {TAGGED "Expires: " TEN_PAST "\nCDN-Cache-Control: public", 0},
        {"Expires: " TEN_PAST "\nDate: " NOON, 599.5},
        {"Expires: " TEN_PAST "\nDate: soon", 599.5},
    };
    assert_rows_last(rows, COUNT_OF(rows));
}

static void a_malformed_lifetime_is_none_and_allows_no_heuristic(void **state)
{
    (void)state;
#define OLD "Last-Modified: " LAST_YEAR "\n"
    static const struct row rows[] = {
        {OLD CC "max-age", 0},
        {OLD CC "max-age=-60", 0},
        {OLD CC "max-age=60.0", 0},
        {OLD CC "max-age='60'", 0},
        {OLD CC "max-age =60", 0},
        {OLD CC "max-age= 60", 0},
        {OLD CC "max-age=60, s-maxage=x", 0},
        {OLD "CDN-Cache-Control: max-age=\"60\"", 0},
        {OLD "Expires: 0", 0},
        {OLD "Expires:", 0},
        {OLD "Expires: " TEN_PAST "\nExpires: " NOON, 0},
    };
    assert_rows_last(rows, COUNT_OF(rows));
}

static void the_heuristic_is_a_tenth_of_the_time_unchanged_and_at_most_a_day(void **state)
{
    (void)state;
    static const struct row rows[] = {
        {"Last-Modified: " TEN_TO "\nDate: " NOON, 60},
        {"Last-Modified: " LAST_YEAR, 86400},
        {"Last-Modified: " TEN_PAST, 0},
        {"Last-Modified: never", 0},
    };
    assert_rows_last(rows, COUNT_OF(rows));
}

static void age_comes_from_age_or_date_whichever_is_more(void **state)
{
    (void)state;
    static const struct row rows[] = {
        {CC "max-age=900\nAge: 100\nDate: " NOON, 800},
        {CC "max-age=900\nAge: 100\nDate: " TEN_TO, 300},
        {CC "max-age=900\nDate: " TEN_PAST, 900},
        {CC "max-age=900\nAge: 100, 0\nAge: 7", 800},
        {CC "max-age=900\nAge: 100;a=b", 800},
        {CC "max-age=900\nAge: -100", 900},
        {CC "max-age=900\nAge: 100.0", 900},
        {CC "max-age=900\nAge: 99999999999999999999", 0},
    };
    assert_rows_last(rows, COUNT_OF(rows));
}

static void the_exchange_adds_to_the_age_but_the_rounding_of_date_does_not(void **state)
{
    (void)state;
    assert_true(lasts(JUDGE(CC "max-age=60\nAge: 10", .delay = 2), 48));
    assert_true(lasts(JUDGE(CC "max-age=1\nDate: " NOON), 1));
    assert_true(
        lasts(JUDGE(CC "max-age=1\nDate: Mon, 01 Jun 2026 11:59:59 GMT", .delay = 0.6), 0.4));
}

static void age_and_ttl_add_up_to_the_lifetime(void **state)
{
    (void)state;
    struct verdict stored = JUDGE(CC "max-age=60\nAge: 10");
    assert_int_equal(check_at(stored, 2.5, "").age, 12);
    assert_int_equal(check_at(stored, 2.5, "").ttl, 48);
    assert_int_equal(check_at(stored, 50.1, "").ttl, -1);
    assert_int_equal(check_at(stored, 55.1, "").ttl, -5);
    assert_int_equal(check_at(stored, -0.001, "").age, 10);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_most_specific_lifetime_wins),
        cmocka_unit_test(a_malformed_lifetime_is_none_and_allows_no_heuristic),
        cmocka_unit_test(the_heuristic_is_a_tenth_of_the_time_unchanged_and_at_most_a_day),
        cmocka_unit_test(age_comes_from_age_or_date_whichever_is_more),
        cmocka_unit_test(the_exchange_adds_to_the_age_but_the_rounding_of_date_does_not),
        cmocka_unit_test(age_and_ttl_add_up_to_the_lifetime),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
