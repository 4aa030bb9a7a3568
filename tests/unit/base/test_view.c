#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#include "base/view.h"

static void splitting_and_trimming_stay_inside_the_text(void **state)
{
    (void)state;
    struct view rest = VIEW(" a\t,,b");
    assert_true(view_equals(view_trim(view_split(&rest, ',')), VIEW("a")));
    assert_int_equal(view_split(&rest, ',').len, 0);
    assert_true(view_equals(view_split(&rest, ','), VIEW("b")));
    assert_int_equal(rest.len, 0);
    assert_int_equal(view_skip(view_of(NULL), 3).len, 0);
}

static void case_is_ignored_for_ascii_letters_only(void **state)
{
    (void)state;
    assert_true(view_equals_nocase(VIEW("ETag"), VIEW("etaG")));
    assert_false(view_equals_nocase(VIEW("["), VIEW("{")));
    assert_false(view_starts_with_nocase(VIEW("a"), VIEW("ab")));
}

static void numbers_are_digits_that_do_not_overflow(void **state)
{
    (void)state;
    uint64_t value;
    assert_true(view_to_u64(VIEW("18446744073709551615"), &value) && value == UINT64_MAX);
    assert_false(view_to_u64(VIEW("18446744073709551616"), &value));
    assert_false(view_to_u64(VIEW("+1"), &value));
    assert_false(view_to_u64(VIEW(""), &value));
}

static void a_star_stands_for_any_bytes(void **state)
{
    (void)state;
    assert_true(view_matches(VIEW("/a/b.c.webp"), VIEW("/*.webp"), false));
    assert_true(view_matches(VIEW(""), VIEW("**"), false));
    assert_true(view_matches(VIEW("aAb"), VIEW("*ab"), true));
    assert_false(view_matches(VIEW("aAb"), VIEW("*ab"), false));
    assert_false(view_matches(VIEW("a.webp2"), VIEW("*.webp"), false));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(splitting_and_trimming_stay_inside_the_text),
        cmocka_unit_test(case_is_ignored_for_ascii_letters_only),
        cmocka_unit_test(numbers_are_digits_that_do_not_overflow),
        cmocka_unit_test(a_star_stands_for_any_bytes),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
