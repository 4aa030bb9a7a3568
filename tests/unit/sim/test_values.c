#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>

#include <cmocka.h>
#include <math.h>

#include "base/check.h"
#include "sim/input/values.h"

static void every_spelling_of_a_time_gives_the_same_instant(void **state)
{
    (void)state;
    static const char *const spellings[] = {
        "1709294400.5",
        "1709294400,5",
        "1709294400500",
        "1709294400500000",
        "1709294400500000000",
        "1.7092944005e9",
        "1,709,294,400.5",
        "1.709.294.400,5",
        "2024-03-01T12:00:00.5Z",
        "2024-03-01 12:00:00,500",
        "2024/03/01 12:00:00.5 UTC",
        "2024-03-01T17:30:00.5+05:30",
        "2024-02-29T23:00:00.5-13",
        "01/Mar/2024:08:00:00.5 -0400",
        "[01/mar/2024:12:00:00.5 +0000]",
        "1.3.2024 12:00:00.5",
    };
    for (size_t i = 0; i < COUNT_OF(spellings); i++) {
        double seconds = 0;
        if (parse_log_time(view_of(spellings[i]), &seconds) || fabs(seconds - 1709294400.5) > 1e-6)
            fail_msg("%s gave %f", spellings[i], seconds);
    }
}

static void what_is_no_time_is_refused(void **state)
{
    (void)state;
    static const char *const texts[] = {
        "",
        ".",
        "-",
        "inf",
        "0x10",
        "1e99",
        "1.2.3",
        "12:00",
        "2023-02-29T00:00:00",
        "2024-13-01T00:00:00",
        "2024-03-01T24:00:00",
        "2024-03-01T12:00:00 CET",
        "03/01/2024 12:00",
    };
    for (size_t i = 0; i < COUNT_OF(texts); i++)
        if (!parse_log_time(view_of(texts[i]), &(double){0}))
            fail_msg("%s was accepted", texts[i]);
}

static void every_spelling_of_a_size_gives_the_same_bytes(void **state)
{
    (void)state;
    static const char *const spellings[] = {"12345",  "012345", "12345.0",     "12345,00",
                                            "12,345", "12.345", "12\u00A0345", "1.2345E+4"};
    for (size_t i = 0; i < COUNT_OF(spellings); i++) {
        uint64_t bytes = 0;
        assert_null(parse_log_size(view_of(spellings[i]), &bytes));
        assert_int_equal(bytes, 12345);
    }
}

static void a_size_that_is_not_whole_or_reads_two_ways_is_refused(void **state)
{
    (void)state;
    static const char *const texts[] = {"-5", "1.5", "12.000", "1,23,4", "5K", "99999999999999"};
    for (size_t i = 0; i < COUNT_OF(texts); i++)
        if (!parse_log_size(view_of(texts[i]), &(uint64_t){0}))
            fail_msg("%s was accepted", texts[i]);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_spelling_of_a_time_gives_the_same_instant),
        cmocka_unit_test(what_is_no_time_is_refused),
        cmocka_unit_test(every_spelling_of_a_size_gives_the_same_bytes),
        cmocka_unit_test(a_size_that_is_not_whole_or_reads_two_ways_is_refused),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
