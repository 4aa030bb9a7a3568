#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#include "base/check.h"
#include "base/units.h"

static void sizes_are_binary(void **state)
{
    (void)state;
    static const struct {
        const char *text;
        uint64_t bytes;
    } cases[] = {{"4096", 4096},
                 {"512M", 512 << 20},
                 {"2GiB", 2ULL << 30},
                 {"2 GB", 2ULL << 30},
                 {"1.5k", 1536}};
    uint64_t bytes;
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        assert_null(parse_size(view_of(cases[i].text), &bytes));
        assert_int_equal(bytes, cases[i].bytes);
    }
    static const char *const wrong[] = {"",     "M",  "-1",  "1.5",     "1e3",
                                        "1,5G", "1X", "1BB", "9999999T"};
    for (size_t i = 0; i < COUNT_OF(wrong); i++)
        assert_non_null(parse_size(view_of(wrong[i]), &bytes));
}

static void durations_need_a_unit_unless_zero(void **state)
{
    (void)state;
    double seconds;
    assert_true(!parse_duration(VIEW("500ms"), &seconds) && seconds == 0.5);
    assert_true(!parse_duration(VIEW("1.5 H"), &seconds) && seconds == 5400);
    assert_true(!parse_duration(VIEW("0"), &seconds) && seconds == 0);
    static const char *const wrong[] = {"", "30", "0x", "-1s", "infs", "1h30m", "99999d"};
    for (size_t i = 0; i < COUNT_OF(wrong); i++)
        assert_non_null(parse_duration(view_of(wrong[i]), &seconds));
}

static void ratios_are_percentages_or_fractions(void **state)
{
    (void)state;
    double ratio;
    assert_true(!parse_ratio(VIEW("80 %"), &ratio) && ratio == 0.8);
    assert_true(!parse_ratio(VIEW(".8"), &ratio) && ratio == 0.8);
    static const char *const wrong[] = {"", "80", "101%", "0,8", "nan", "80%%"};
    for (size_t i = 0; i < COUNT_OF(wrong); i++)
        assert_non_null(parse_ratio(view_of(wrong[i]), &ratio));
}

static void formats_keep_three_figures(void **state)
{
    (void)state;
    assert_string_equal(format_size(1.254 * (1 << 20)).text, "1.25M");
    assert_string_equal(format_size(0).text, "0B");
    assert_string_equal(format_duration(90).text, "1.5m");
    assert_string_equal(format_duration(0.0125).text, "12.5ms");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(sizes_are_binary),
        cmocka_unit_test(durations_need_a_unit_unless_zero),
        cmocka_unit_test(ratios_are_percentages_or_fractions),
        cmocka_unit_test(formats_keep_three_figures),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
