/* Priced timers, and the cost curve. */
#include "fixture.h"

static void an_object_ratio_takes_far_less_memory_than_under_f_ttl(void **state)
{
    (void)state;
    double priced = settled(SETTINGS(.kind = POLICY_PRICED, .target_ohr = 0.55), 0).size;
    assert_true(priced < 0.5 * settled(SETTINGS(.target_ohr = 0.55), 0).size);
}

static void a_given_size_brings_more_hits_than_under_f_ttl(void **state)
{
    (void)state;
    assert_true(settled(SETTINGS(.kind = POLICY_PRICED, .target_size = 4 << 20), 0).ohr >
                settled(SETTINGS(.target_size = 4 << 20), 0).ohr + 0.05);
}

static void a_cold_cache_with_a_size_target_keeps_everything(void **state)
{
    (void)state;
    struct world world = world_new(SETTINGS(.kind = POLICY_PRICED, .target_size = 1 << 30), 0);
    world.loop = 2000;
    run(&world, 2000);
    world.now += 3600;
    assert_near(run(&world, 2000).ohr, 1, 0);
    world_free(&world);
}

static void it_follows_a_change_of_traffic(void **state)
{
    (void)state;
    struct world world = world_new(SETTINGS(.kind = POLICY_PRICED, .target_ohr = 0.7), 0);
    run(&world, 100000);
    world.popular_set = 1;
    assert_in_range(requests_to_reach(&world, 0.7, 0.05), 0, 5000);
    assert_near(run(&world, 50000).ohr, 0.7, 0.015);
    world.gap /= 10;
    assert_in_range(requests_to_reach(&world, 0.7, 0.05), 0, 10000);
    assert_near(run(&world, 50000).ohr, 0.7, 0.025);
    world_free(&world);
}

static void the_curve_tells_what_another_target_would_need(void **state)
{
    (void)state;
    for (size_t i = 0; i < STEERED_KIND_COUNT; i++) {
        enum policy_kind kind = STEERED_KINDS[i];
        struct curve ohr, bhr;
        struct world world = world_new(SETTINGS(.kind = kind, .target_ohr = 0.45), 0);
        assert_false(policy_curve(world_policy(&world), &ohr, &bhr));
        world.new_share = 0.2;
        run(&world, 100000);
        assert_true(policy_curve(world_policy(&world), &ohr, &bhr));
        world_free(&world);

        assert_near(ohr.highest, 0.8, 0.04);
        assert_near(ohr.points[59].ratio, 0.6, 1e-6);
        assert_near(settled(SETTINGS(.kind = kind, .target_ohr = 0.6), 0).size /
                        ohr.points[59].size,
                    1, 0.25);
        assert_near(settled(SETTINGS(.kind = kind, .target_bhr = 0.55), 0).size /
                        bhr.points[54].size,
                    1, 0.25);
    }
}

static void assert_curve_is_near(struct world *world, struct policy_settings settings)
{
    struct curve ohr, bhr;
    assert_true(policy_curve(world_policy(world), &ohr, &bhr));
    world_free(world);
    settings.target_ohr = 0.3;
    assert_near(ohr.points[29].size / settled(settings, 0).size, 1, 0.25);
}

static void the_curve_holds_under_a_short_max_ttl_and_after_a_target_is_lowered(void **state)
{
    (void)state;
    for (enum policy_kind kind = POLICY_F_TTL; kind <= POLICY_PRICED; kind++) {
        struct policy_settings brief = {.kind = kind, .target_ohr = 0.5, .max_ttl = 2};
        struct world world = world_new(brief, 0);
        world.new_share = 0.2;
        run(&world, 30000);
        assert_curve_is_near(&world, brief);

        world = world_new(SETTINGS(.kind = kind, .target_ohr = 0.77), 0);
        world.new_share = 0.2;
        run(&world, 30000);
        policy_configure(world_policy(&world), &SETTINGS(.kind = kind, .target_ohr = 0.4));
        run(&world, 12000);
        assert_curve_is_near(&world, SETTINGS(.kind = kind));
    }
}

static void a_short_run_ends_near_its_target(void **state)
{
    (void)state;
    for (int percent = 50; percent <= 70; percent += 20) {
        struct world world =
            world_new(SETTINGS(.kind = POLICY_PRICED, .target_ohr = percent / 100.0), 0);
        assert_near(run(&world, 10000).ohr, percent / 100.0, 0.015);
        world_free(&world);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(an_object_ratio_takes_far_less_memory_than_under_f_ttl),
        cmocka_unit_test(a_given_size_brings_more_hits_than_under_f_ttl),
        cmocka_unit_test(a_cold_cache_with_a_size_target_keeps_everything),
        cmocka_unit_test(it_follows_a_change_of_traffic),
        cmocka_unit_test(the_curve_tells_what_another_target_would_need),
        cmocka_unit_test(the_curve_holds_under_a_short_max_ttl_and_after_a_target_is_lowered),
        cmocka_unit_test(a_short_run_ends_near_its_target),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
