#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>
#include <stdlib.h>

#include "fleet/barrier.h"

/* The parent's clock is far from the child's. */
enum {
    CHILD_NOW = 100,
    PARENT_NOW = 5000,
    URL = 7,
    OTHER_URL = 8
};

static struct barrier *child, *parent;

static int set_up(void **state)
{
    (void)state;
    child = barrier_new();
    parent = barrier_new();
    return !child || !parent;
}

static int tear_down(void **state)
{
    (void)state;
    free(child);
    free(parent);
    return 0;
}

static double cutoff_for(uint64_t url, double inherited)
{
    struct buffer value = {0};
    barrier_add_value(child, &value, url, inherited, CHILD_NOW);
    double cutoff = barrier_cutoff(parent, buffer_view(&value), PARENT_NOW);
    buffer_free(&value);
    return cutoff;
}

static void a_lone_purge_of_a_url_cuts_off_that_url(void **state)
{
    (void)state;
    barrier_raise_url(child, URL, CHILD_NOW - 3);
    assert_true(cutoff_for(URL, 0) == PARENT_NOW - 3);
    assert_true(cutoff_for(OTHER_URL, 0) == 0);
}

static void the_latest_of_all_purges_counts(void **state)
{
    (void)state;
    barrier_raise_url(child, URL, CHILD_NOW - 3);
    barrier_raise_all(child, CHILD_NOW - 5);
    barrier_raise_all(child, CHILD_NOW - 9);
    assert_true(cutoff_for(URL, CHILD_NOW - 4) == PARENT_NOW - 3);
    assert_true(cutoff_for(OTHER_URL, CHILD_NOW - 4) == PARENT_NOW - 4);
    assert_true(cutoff_for(OTHER_URL, 0) == PARENT_NOW - 5);
}

static void a_purge_of_the_stream_counts_until_the_parent_has_applied_it(void **state)
{
    (void)state;
    barrier_raise_to(child, (struct position){10, 1}, false, CHILD_NOW - 2);
    barrier_raise_to(child, (struct position){9, 5}, false, CHILD_NOW - 1);
    barrier_passed(parent, (struct position){10, 0});
    assert_true(cutoff_for(URL, 0) == PARENT_NOW - 2);
    barrier_passed(parent, (struct position){10, 1});
    assert_true(cutoff_for(URL, 0) == 0);
}

static void a_purge_before_the_clocks_zero_is_still_a_purge(void **state)
{
    (void)state;
    barrier_raise_all(child, -50);
    assert_true(cutoff_for(URL, 0) >= PARENT_NOW - CHILD_NOW - 50);
    assert_true(barrier_cutoff(parent, VIEW("99999999 0-0 -"), PARENT_NOW) > 0);
}

static void a_value_that_cannot_be_read_cuts_off_everything(void **state)
{
    (void)state;
    static const char *const values[] = {"", "-", "x 0-0 -", "- 1 -", "- 1-0", "- 1-0 1.5", NULL};
    for (const char *const *value = values; *value; value++)
        assert_true(barrier_cutoff(parent, view_of(*value), PARENT_NOW) == PARENT_NOW);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_setup_teardown(a_lone_purge_of_a_url_cuts_off_that_url, set_up, tear_down),
        cmocka_unit_test_setup_teardown(the_latest_of_all_purges_counts, set_up, tear_down),
        cmocka_unit_test_setup_teardown(
            a_purge_of_the_stream_counts_until_the_parent_has_applied_it, set_up, tear_down),
        cmocka_unit_test_setup_teardown(a_purge_before_the_clocks_zero_is_still_a_purge, set_up,
                                        tear_down),
        cmocka_unit_test_setup_teardown(a_value_that_cannot_be_read_cuts_off_everything, set_up,
                                        tear_down),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
