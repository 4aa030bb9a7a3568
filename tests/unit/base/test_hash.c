#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#include "base/random.h"

/* Saved state and seeded traces depend on these never changing. */
static void stable_results_match_the_published_vectors(void **state)
{
    (void)state;
    assert_int_equal(hash_stable(VIEW(""), 0), 0x2D06800538D394C2U);
    assert_int_equal(random_next(&(struct random){0}), 0xE220A8397B1DCDAFU);
}

static void the_keyed_hash_is_not_the_public_one(void **state)
{
    (void)state;
    assert_int_not_equal(hash_keyed(VIEW("/index.html")), hash_stable(VIEW("/index.html"), 0));
    assert_int_not_equal(hash_keyed(VIEW("/a")), hash_keyed(VIEW("/b")));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(stable_results_match_the_published_vectors),
        cmocka_unit_test(the_keyed_hash_is_not_the_public_one),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
