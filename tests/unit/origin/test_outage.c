/* When an origin's failures amount to an outage. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#include "origin/outage.h"

static struct outage *outage;

static int set_up(void **state)
{
    (void)state;
    outage = outage_new();
    return !outage;
}

static int tear_down(void **state)
{
    (void)state;
    outage_release(outage);
    return 0;
}

/* Both return whether there is an outage afterwards. */
static bool fails(uint64_t key, double now)
{
    outage_note_sent(outage, key, now);
    outage_note_failed(outage, key, now, now);
    return outage_is_on(outage);
}

static bool succeeds(uint64_t key, double now)
{
    outage_note_sent(outage, key, now);
    outage_note_answered(outage, key, now);
    return outage_is_on(outage);
}

static void failures_for_two_keys_begin_it_and_a_good_answer_ends_it(void **state)
{
    (void)state;
    assert_false(fails(1, 100));
    assert_false(fails(1, 100));
    assert_true(fails(2, 101));
    assert_false(succeeds(3, 102));
}

static void it_ends_when_only_one_key_has_failed_for_a_while(void **state)
{
    (void)state;
    fails(1, 100);
    fails(2, 100);
    assert_true(fails(1, 120));
    assert_true(fails(1, 149));
    assert_false(outage_review(outage, 151));
    assert_false(fails(1, 152));
}

static void failures_far_apart_are_none(void **state)
{
    (void)state;
    assert_false(fails(1, 100));
    assert_false(fails(2, 100 + OUTAGE_MEMORY + 1));
}

static void a_few_urls_that_always_fail_begin_it_only_once(void **state)
{
    (void)state;
    for (int now = 100; now < 200; now++) {
        for (uint64_t key = 1; key <= 5; key++)
            assert_int_equal(fails(key, now), now == 100 && key > 1);
        succeeds(6, now);
    }
    fails(7, 200);
    assert_true(fails(8, 200));
}

static void it_is_on_for_the_share_of_fetches_that_fail(void **state)
{
    (void)state;
    unsigned on = 0;
    for (uint64_t key = 1; key <= 300; key++)
        on += key % 3 == 0 ? fails(key, 100) : succeeds(key, 100);
    assert_int_equal(on, 99);
}

static void two_keys_without_an_answer_begin_it_and_their_timeouts_prolong_it(void **state)
{
    (void)state;
    outage_note_sent(outage, 1, 100);
    outage_note_sent(outage, 1, 100);
    assert_false(outage_review(outage, 110));
    outage_note_sent(outage, 2, 110);
    assert_false(outage_review(outage, 110.9));
    assert_true(outage_review(outage, 111.1));
    assert_true(outage_review(outage, 159));
    outage_note_failed(outage, 1, 100, 160);
    assert_true(outage_review(outage, 189));
    assert_false(outage_review(outage, 191));
}

static void fetches_that_hang_while_others_are_answered_are_none(void **state)
{
    (void)state;
    outage_note_sent(outage, 1, 100);
    outage_note_sent(outage, 2, 100);
    succeeds(3, 100.5);
    assert_false(outage_review(outage, 110));
    succeeds(4, 130);
    outage_note_failed(outage, 1, 100, 160);
    outage_note_failed(outage, 2, 100, 160);
    assert_false(outage_is_on(outage));
}

#define TEST(it) cmocka_unit_test_setup_teardown(it, set_up, tear_down)

int main(void)
{
    const struct CMUnitTest tests[] = {
        TEST(failures_for_two_keys_begin_it_and_a_good_answer_ends_it),
        TEST(it_ends_when_only_one_key_has_failed_for_a_while),
        TEST(failures_far_apart_are_none),
        TEST(a_few_urls_that_always_fail_begin_it_only_once),
        TEST(it_is_on_for_the_share_of_fetches_that_fail),
        TEST(two_keys_without_an_answer_begin_it_and_their_timeouts_prolong_it),
        TEST(fetches_that_hang_while_others_are_answered_are_none),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
