#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#include "origin/balance.h"
#include "origin/origin.h"

enum {
    SERVERS = 3,
    LONG_AFTER = 100
};

static struct view urls[SERVERS] = {{"http://a", 8}, {"http://b", 8}, {"http://c", 8}};
static struct origin_config config;
static struct origin *origin;

static int set_up(void **state)
{
    (void)state;
    config = (struct origin_config){.name = "test", .urls = {urls, SERVERS}, .connect_timeout = 1};
    origin = origin_new(&config, NULL);
    return origin == NULL;
}

static int tear_down(void **state)
{
    (void)state;
    origin_free(origin);
    return 0;
}

static void fail_times(size_t server, enum server_fault fault, int times)
{
    while (times-- > 0)
        server_failed(&origin->servers[server], fault, "a test", 0);
}

static bool is_up(size_t server)
{
    return origin_server_status(origin, server).up;
}

static void assert_shares(double now, int a, int b, int c)
{
    int expected[SERVERS] = {a, b, c};
    int shares[SERVERS] = {0};
    for (int i = 0; i < a + b + c; i++)
        shares[origin_pick(origin, &(uint64_t){0}, now) - origin->servers]++;
    assert_memory_equal(shares, expected, sizeof shares);
}

static void requests_are_spread_evenly_over_the_servers_that_are_up(void **state)
{
    (void)state;
    assert_shares(0, 10, 10, 10);
    fail_times(1, SERVER_UNREACHABLE, 1);
    assert_shares(0, 15, 0, 15);
}

static void servers_that_are_down_are_tried_last_and_each_only_once(void **state)
{
    (void)state;
    fail_times(0, SERVER_UNREACHABLE, 1);
    fail_times(1, SERVER_UNREACHABLE, 1);
    uint64_t tried = 0;
    assert_ptr_equal(origin_pick(origin, &tried, 0), &origin->servers[2]);
    assert_non_null(origin_pick(origin, &tried, 0));
    assert_non_null(origin_pick(origin, &tried, 0));
    assert_null(origin_pick(origin, &tried, 0));
}

static void a_server_that_has_rested_gets_one_request(void **state)
{
    (void)state;
    fail_times(0, SERVER_NO_RESPONSE, 3);
    assert_shares(LONG_AFTER, 1, 5, 5);
    server_answered(&origin->servers[0]);
    assert_shares(LONG_AFTER, 4, 4, 4);
}

static void only_silence_in_a_row_takes_a_server_down(void **state)
{
    (void)state;
    fail_times(0, SERVER_BAD_RESPONSE, 10);
    fail_times(0, SERVER_NO_RESPONSE, 2);
    server_answered(&origin->servers[0]);
    fail_times(0, SERVER_NO_RESPONSE, 2);
    assert_true(is_up(0));
    fail_times(0, SERVER_NO_RESPONSE, 1);
    assert_false(is_up(0));
    assert_int_equal(origin_server_status(origin, 0).failures, 15);
}

static void an_origin_is_failing_while_all_its_servers_are_known_to_be(void **state)
{
    (void)state;
    for (size_t i = 0; i < SERVERS; i++) {
        assert_false(origin_is_failing(origin, 0));
        fail_times(i, SERVER_UNREACHABLE, 1);
    }
    assert_true(origin_is_failing(origin, 1));
    assert_false(origin_is_failing(origin, LONG_AFTER));
    for (size_t i = 0; i < SERVERS; i++)
        server_checked(&origin->servers[i], "refused", LONG_AFTER);
    assert_true(origin_is_failing(origin, LONG_AFTER));
    server_checked(&origin->servers[1], NULL, LONG_AFTER);
    assert_false(origin_is_failing(origin, LONG_AFTER));
}

static void two_failed_checks_keep_a_server_out_until_one_passes(void **state)
{
    (void)state;
    config.health_path = "/health";
    server_checked(&origin->servers[0], "503", 0);
    assert_true(is_up(0));
    server_checked(&origin->servers[0], "503", 0);
    server_answered(&origin->servers[0]);
    assert_shares(LONG_AFTER, 0, 5, 5);
    server_checked(&origin->servers[0], NULL, 0);
    assert_true(is_up(0));
}

static void health_and_counts_follow_a_url_through_a_reload(void **state)
{
    (void)state;
    fail_times(2, SERVER_UNREACHABLE, 1);
    struct view next_urls[] = {urls[2], VIEW("http://d")};
    struct origin_config next_config = {.name = "test", .urls = {next_urls, 2}};
    struct origin *next = origin_new(&next_config, origin);
    assert_false(origin_server_status(next, 0).up);
    assert_int_equal(origin_server_status(next, 0).failures, 1);
    assert_true(origin_server_status(next, 1).up);
    origin_free(next);
}

static size_t best_parent(struct origin *child, uint64_t affinity)
{
    return (size_t)(origin_pick_parent(child, &(uint64_t){0}, affinity, 0) - child->servers) - 1;
}

static void keys_spread_over_parents_and_only_those_of_a_lost_one_move(void **state)
{
    (void)state;
    struct view own = VIEW("http://origin"), reversed[] = {urls[2], urls[1], urls[0]};
    struct origin_config one = {.name = "one", .urls = {&own, 1}, .parents = {urls, SERVERS}};
    struct origin_config other = one;
    other.parents.items = reversed;
    struct origin *whole = origin_new(&one, NULL), *lacking = origin_new(&other, NULL);
    server_failed(&lacking->servers[1], SERVER_UNREACHABLE, "a test", 0);
    int shares[SERVERS] = {0}, moved[SERVERS] = {0};
    for (uint64_t key = 0; key < 3000; key++) {
        size_t before = best_parent(whole, key), after = SERVERS - 1 - best_parent(lacking, key);
        shares[before]++;
        moved[after] += before != after;
        assert_true(before == 2 ? after != 2 : after == before);
    }
    for (size_t i = 0; i < SERVERS; i++)
        assert_in_range(shares[i], 900, 1100);
    assert_in_range(moved[0], 400, 600);
    origin_free(whole);
    origin_free(lacking);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_setup_teardown(requests_are_spread_evenly_over_the_servers_that_are_up,
                                        set_up, tear_down),
        cmocka_unit_test_setup_teardown(servers_that_are_down_are_tried_last_and_each_only_once,
                                        set_up, tear_down),
        cmocka_unit_test_setup_teardown(a_server_that_has_rested_gets_one_request, set_up,
                                        tear_down),
        cmocka_unit_test_setup_teardown(only_silence_in_a_row_takes_a_server_down, set_up,
                                        tear_down),
        cmocka_unit_test_setup_teardown(an_origin_is_failing_while_all_its_servers_are_known_to_be,
                                        set_up, tear_down),
        cmocka_unit_test_setup_teardown(two_failed_checks_keep_a_server_out_until_one_passes,
                                        set_up, tear_down),
        cmocka_unit_test_setup_teardown(health_and_counts_follow_a_url_through_a_reload, set_up,
                                        tear_down),
        cmocka_unit_test(keys_spread_over_parents_and_only_those_of_a_lost_one_move),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
