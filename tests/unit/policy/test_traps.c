/* Traffic that has thrown simpler controllers. */
#include "fixture.h"

static double ohr_at_pace(enum policy_kind kind, double gap)
{
    struct policy_settings settings = SETTINGS(.kind = kind, .target_ohr = 0.6);
    struct world world = world_new(settings, 0);
    world.gap = gap;
    double ohr = run(&world, 20000).ohr;
    world_free(&world);
    return ohr;
}

static void the_pace_of_traffic_does_not_matter(void **state)
{
    (void)state;
    for (size_t i = 0; i < STEERED_KIND_COUNT; i++)
        assert_near(ohr_at_pace(STEERED_KINDS[i], 60), ohr_at_pace(STEERED_KINDS[i], 1e-5), 0.004);
}

static void the_papers_constant_step_suits_only_its_own_pace(void **state)
{
    (void)state;
    struct policy_settings settings =
        SETTINGS(.kind = POLICY_D_TTL, .target_ohr = 0.6, .step = STEP_CONSTANT, .step_size = 0.01);
    struct world fast = world_new(settings, 0), slow = world_new(settings, 0);
    fast.gap = 1.0 / 650;
    slow.gap = 10;
    assert_near(run(&fast, 20000).ohr, 0.6, 0.01);
    assert_true(run(&slow, 20000).ohr < 0.3);
    world_free(&fast);
    world_free(&slow);
}

static void an_idle_month_does_not_inflate_the_step(void **state)
{
    (void)state;
    for (size_t i = 0; i < STEERED_KIND_COUNT; i++) {
        struct world world = world_new(SETTINGS(.kind = STEERED_KINDS[i], .target_ohr = 0.6), 0);
        run(&world, 30000);
        double size = run(&world, 10000).size;
        world.now += 30 * 86400;
        assert_near(run(&world, 10000).ohr, 0.6, 0.02);
        assert_true(run(&world, 10000).size < 2 * size);
        world_free(&world);
    }
}

static void a_changing_pace_does_not_bias_the_size(void **state)
{
    (void)state;
    double size = 0.75 * settled(SETTINGS(.kind = POLICY_D_TTL, .target_ohr = 0.6), 0).size;
    struct world world = world_new(SETTINGS(.target_ohr = 0.6, .target_size = (uint64_t)size), 0);
    world.new_share = 0.2;
    for (int hour = 0; hour < 48; hour++) {
        world.gap = 0.01 * (1 + 0.7 * sin(hour * M_PI / 6));
        run(&world, 5000);
    }
    assert_near(world.cache->usage.byte_seconds / world.now / size, 1, 0.04);
    world_free(&world);
}

static int requests_to_recover(enum policy_kind kind, double new_share, double stale_share,
                               int unreachable_for)
{
    struct world world = world_new(SETTINGS(.kind = kind, .target_ohr = 0.6), 0);
    run(&world, 20000);
    world.new_share = new_share;
    world.stale_share = stale_share;
    run(&world, unreachable_for);
    world.new_share = world.stale_share = 0;
    int requests = requests_to_reach(&world, 0.6, 0.05);
    assert_near(run(&world, 20000).ohr, 0.6, 0.05);
    world_free(&world);
    return requests;
}

static void recovery_does_not_depend_on_how_long_the_target_was_out_of_reach(void **state)
{
    (void)state;
    for (size_t i = 0; i < STEERED_KIND_COUNT; i++) {
        for (int unreachable_for = 20000; unreachable_for <= 200000; unreachable_for *= 10) {
            assert_in_range(requests_to_recover(STEERED_KINDS[i], 0.7, 0, unreachable_for), 0,
                            10000);
            assert_in_range(requests_to_recover(STEERED_KINDS[i], 0, 0.7, unreachable_for), 0,
                            10000);
        }
    }
}

static void the_share_recovers_from_a_size_that_was_out_of_reach(void **state)
{
    (void)state;
    double size = 0.75 * settled(SETTINGS(.kind = POLICY_D_TTL, .target_ohr = 0.6), 0).size;
    struct world world = world_new(SETTINGS(.target_ohr = 0.6, .target_size = (uint64_t)size), 0);
    world.new_share = 0.35;
    run(&world, 200000);
    assert_int_equal(world_status(&world).size_state, SIZE_OVER);
    world.new_share = 0.2;
    run(&world, 60000);
    assert_near(run(&world, 40000).size / size, 1, 0.1);
    world_free(&world);
}

static void one_huge_object_does_not_throw_a_byte_ratio(void **state)
{
    (void)state;
    for (size_t i = 0; i < STEERED_KIND_COUNT; i++) {
        struct world world = world_new(SETTINGS(.kind = STEERED_KINDS[i], .target_bhr = 0.5), 0);
        run(&world, 50000);
        double ttl = world_status(&world).ttl;
        ask(&world, FIRST_NEW_OBJECT, 1ULL << 36);
        assert_near(run(&world, 5000).bhr, 0.5, 0.1);
        assert_true(world_status(&world).ttl < 10 * ttl);
        assert_near(run(&world, 20000).bhr, 0.5, 0.03);
        world_free(&world);
    }
}

static void what_a_policy_holds_is_small_at_first_and_bounded(void **state)
{
    (void)state;
    for (size_t i = 0; i < STEERED_KIND_COUNT; i++) {
        struct world world = world_new(SETTINGS(.kind = STEERED_KINDS[i]), 0);
        assert_in_range(policy_memory(world_policy(&world)), 1, 8 << 10);
        run(&world, 1000);
        assert_in_range(policy_memory(world_policy(&world)), 1, 96 << 10);
        world.new_share = 0.9;
        run(&world, 200000);
        assert_in_range(policy_memory(world_policy(&world)), 96 << 10, 1 << 20);
        world_free(&world);
    }
}

static void ghosts_are_counted_and_do_not_pile_up(void **state)
{
    (void)state;
    struct world world = world_new(SETTINGS(.target_ohr = 0.5), 0);
    world.new_share = 0.3;
    double metadata[2];
    for (int i = 0; i < 2; i++) {
        double start = world.now, before = world.cache->usage.metadata_byte_seconds;
        run(&world, 100000);
        metadata[i] = (world.cache->usage.metadata_byte_seconds - before) / (world.now - start);
    }
    assert_true(metadata[1] > (double)policy_memory(world_policy(&world)));
    assert_true(metadata[1] < 1.5 * metadata[0]);
    world_free(&world);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_pace_of_traffic_does_not_matter),
        cmocka_unit_test(the_papers_constant_step_suits_only_its_own_pace),
        cmocka_unit_test(an_idle_month_does_not_inflate_the_step),
        cmocka_unit_test(a_changing_pace_does_not_bias_the_size),
        cmocka_unit_test(recovery_does_not_depend_on_how_long_the_target_was_out_of_reach),
        cmocka_unit_test(the_share_recovers_from_a_size_that_was_out_of_reach),
        cmocka_unit_test(one_huge_object_does_not_throw_a_byte_ratio),
        cmocka_unit_test(what_a_policy_holds_is_small_at_first_and_bounded),
        cmocka_unit_test(ghosts_are_counted_and_do_not_pile_up),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
