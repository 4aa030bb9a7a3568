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

static void a_saved_secret_changes_the_hash_of_cache_keys_alone(void **state)
{
    (void)state;
    char saved[256], other[256];
    size_t length = hash_cache_secret().len;
    memcpy(saved, hash_cache_secret().data, length);
    for (size_t i = 0; i < length; i++)
        other[i] = (char)hash_mix(i);
    uint64_t of_key = hash_cache_key(VIEW("/a")), of_run = hash_keyed(VIEW("/a"));
    assert_int_not_equal(of_key, of_run);
    assert_true(hash_set_cache_secret((struct view){other, length}));
    assert_int_not_equal(hash_cache_key(VIEW("/a")), of_key);
    assert_int_equal(hash_keyed(VIEW("/a")), of_run);
    assert_true(hash_set_cache_secret((struct view){saved, length}));
    assert_false(hash_set_cache_secret((struct view){other, length - 1}));
    assert_int_equal(hash_cache_key(VIEW("/a")), of_key);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(stable_results_match_the_published_vectors),
        cmocka_unit_test(the_keyed_hash_is_not_the_public_one),
        cmocka_unit_test(a_saved_secret_changes_the_hash_of_cache_keys_alone),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
