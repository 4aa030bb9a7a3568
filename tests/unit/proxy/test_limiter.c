#include "../http/messages.h"

#include <stdlib.h>

#include "proxy/runtime/limiter.h"

static const struct rule_config slow = {.name = "slow", .rate_limit = 0.1, .rate_burst = 3};

static int make(void **state)
{
    *state = limiter_new();
    return *state ? 0 : -1;
}

static int discard(void **state)
{
    free(*state);
    return 0;
}

static double take(void **state, const struct rule_config *rule, const char *address, double now)
{
    struct network network;
    assert_null(parse_network(view_of(address), &network));
    return limiter_take(*state, rule, &network.address, now);
}

static void use_up(void **state, const char *address)
{
    for (unsigned i = 0; i < slow.rate_burst; i++)
        assert_true(take(state, &slow, address, 100) == 0);
}

static void a_burst_passes_and_then_the_rate(void **state)
{
    use_up(state, "192.0.2.1");
    assert_float_equal(take(state, &slow, "192.0.2.1", 104), 6, 1e-6);
    assert_true(take(state, &slow, "192.0.2.1", 110) == 0);
    assert_float_equal(take(state, &slow, "192.0.2.1", 110), 10, 1e-6);
}

static void a_client_is_an_address_or_an_ipv6_network_under_one_rule(void **state)
{
    const struct rule_config other = {.name = "other", .rate_limit = 0.1, .rate_burst = 3};
    use_up(state, "192.0.2.1");
    use_up(state, "2001:db8::1");
    assert_true(take(state, &slow, "::ffff:192.0.2.1", 100) > 0);
    assert_true(take(state, &slow, "2001:db8::ffff:2", 100) > 0);
    assert_true(take(state, &slow, "::ffff:192.0.2.2", 100) == 0);
    assert_true(take(state, &slow, "2001:db8:0:1::1", 100) == 0);
    assert_true(take(state, &other, "192.0.2.1", 100) == 0);
}

static void a_raised_limit_holds_at_once(void **state)
{
    const struct rule_config raised = {.name = "slow", .rate_limit = 10, .rate_burst = 3};
    use_up(state, "192.0.2.1");
    assert_float_equal(take(state, &raised, "192.0.2.1", 100), 0.1, 1e-6);
    assert_true(take(state, &raised, "192.0.2.1", 100.1) == 0);
}

static void a_flood_of_addresses_resets_no_count(void **state)
{
    /* Its entries outlast the client's, so they take its place. */
    const struct rule_config slower = {.name = "slower", .rate_limit = 0.001, .rate_burst = 1000};
    use_up(state, "192.0.2.1");
    for (uint32_t i = 0; i < 600000; i++) {
        union address address = {.v4 = {.sin_family = AF_INET, .sin_addr.s_addr = htonl(i)}};
        assert_true(limiter_take(*state, &slower, &address, 100) == 0);
    }
    assert_true(take(state, &slow, "192.0.2.1", 100) > 0);
}

#define LIMITER_TEST(it) cmocka_unit_test_setup_teardown(it, make, discard)

int main(void)
{
    const struct CMUnitTest tests[] = {
        LIMITER_TEST(a_burst_passes_and_then_the_rate),
        LIMITER_TEST(a_client_is_an_address_or_an_ipv6_network_under_one_rule),
        LIMITER_TEST(a_raised_limit_holds_at_once),
        LIMITER_TEST(a_flood_of_addresses_resets_no_count),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
