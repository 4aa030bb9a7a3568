#include "messages.h"

#include "http/date.h"

static const double in_2026 = 1780000000;

static void all_three_forms_are_read_in_any_case(void **state)
{
    (void)state;
    static const char *const dates[] = {
        "Sun, 06 Nov 1994 08:49:37 GMT", "Sunday, 06-Nov-94 08:49:37 GMT",
        "Sun Nov  6 08:49:37 1994",      "Sun Nov 06 08:49:37 1994",
        "SUN, 06 nov 1994 08:49:37 gMt",
    };
    for (size_t i = 0; i < COUNT_OF(dates); i++) {
        int64_t seconds;
        EXPECT(date_parse(view_of(dates[i]), in_2026, &seconds) && seconds == 784111777, dates[i]);
    }
}

static void anything_else_is_refused(void **state)
{
    (void)state;
    static const char *const dates[] = {
        "",
        "0",
        "Sun, 06 Nov 1994 08:49:37 UTC",
        "Sun, 06 Nov 1994 08:49:37",
        "Sun 06 Nov 1994 08:49:37 GMT",
        "Sun, 6 Nov 1994 08:49:37 GMT",
        "Sun, 06  Nov 1994 08:49:37 GMT",
        "Sun, 06 Nov 94 08:49:37 GMT",
        "Sun, 06-Nov-1994 08:49:37 GMT",
        "Sun, 06 Nov 1994 8:49:37 GMT",
        "Sun, 06 Nov 1994 24:00:00 GMT",
        "Sun, 06 Nov 1994 08:60:00 GMT",
        "Sun, 00 Nov 1994 08:49:37 GMT",
        "Sun, 31 Nov 1994 08:49:37 GMT",
        "Mon, 29 Feb 2100 08:49:37 GMT",
        "Sun, 06 Nov 1994 08:49:37 GMT; length=5",
    };
    int64_t seconds;
    for (size_t i = 0; i < COUNT_OF(dates); i++)
        EXPECT(!date_parse(view_of(dates[i]), in_2026, &seconds), dates[i]);
}

static void a_two_digit_year_is_at_most_fifty_years_ahead(void **state)
{
    (void)state;
    int64_t near, far;
    assert_true(date_parse(VIEW("Wednesday, 01-Jan-76 00:00:00 GMT"), in_2026, &near));
    assert_true(date_parse(VIEW("Saturday, 01-Jan-77 00:00:00 GMT"), in_2026, &far));
    assert_int_equal(near, 3345062400);
    assert_int_equal(far, 220924800);
}

static void what_is_written_reads_back_over_five_centuries(void **state)
{
    (void)state;
    struct buffer text = {0};
    for (int64_t written = -2208988800, read; written < 13569465600; written += 1000003) {
        buffer_clear(&text);
        date_add(&text, written);
        EXPECT(date_parse(buffer_view(&text), in_2026, &read) && read == written,
               buffer_text(&text));
    }
    buffer_clear(&text);
    date_add(&text, 784111777);
    assert_holds(&text, "Sun, 06 Nov 1994 08:49:37 GMT");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(all_three_forms_are_read_in_any_case),
        cmocka_unit_test(anything_else_is_refused),
        cmocka_unit_test(a_two_digit_year_is_at_most_fifty_years_ahead),
        cmocka_unit_test(what_is_written_reads_back_over_five_centuries),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
