/* Each policy meets each kind of target. */
#include "fixture.h"

static void ratios_are_held(void **state)
{
    (void)state;
    for (size_t i = 0; i < STEERED_KIND_COUNT; i++) {
        enum policy_kind kind = STEERED_KINDS[i];
        assert_near(settled(SETTINGS(.kind = kind, .target_ohr = 0.6), 0).ohr, 0.6, 0.01);
        assert_near(settled(SETTINGS(.kind = kind, .target_bhr = 0.5), 0).bhr, 0.5, 0.015);
    }
}

static void a_few_thousand_requests_close_on_the_target(void **state)
{
    (void)state;
    for (size_t i = 0; i < STEERED_KIND_COUNT; i++) {
        struct world world = world_new(SETTINGS(.kind = STEERED_KINDS[i], .target_ohr = 0.5), 0);
        run(&world, 2000);
        /* A young priced cache runs a little under its target on purpose. */
        assert_near(run(&world, 3000).ohr, 0.5, STEERED_KINDS[i] == POLICY_PRICED ? 0.05 : 0.02);
        world_free(&world);
    }
}

static void a_loop_over_the_same_objects_is_held_on_average(void **state)
{
    (void)state;
    for (size_t i = 0; i < STEERED_KIND_COUNT; i++) {
        struct world world = world_new(SETTINGS(.kind = STEERED_KINDS[i], .target_ohr = 0.7), 0);
        world.loop = 200;
        assert_near(run(&world, 40000).ohr, 0.7, 0.02);
        world_free(&world);
    }
}

static void a_size_target_alone_is_held(void **state)
{
    (void)state;
    for (size_t i = 0; i < STEERED_KIND_COUNT; i++) {
        enum policy_kind kind = STEERED_KINDS[i];
        assert_near(settled(SETTINGS(.kind = kind, .target_size = 8000000), 0).size, 8e6, 4e5);
        assert_near(settled(SETTINGS(.kind = kind, .target_normalized_size = 4), 0).normalized_size,
                    4, 0.2);
    }
}

static void f_ttl_holds_a_ratio_and_a_size_at_once(void **state)
{
    (void)state;
    struct outcome unfiltered = settled(SETTINGS(.kind = POLICY_D_TTL, .target_ohr = 0.6), 0);
    double size = 0.75 * unfiltered.size;
    struct outcome outcome = settled(SETTINGS(.target_ohr = 0.6, .target_size = (uint64_t)size), 0);
    assert_near(outcome.ohr, 0.6, 0.01);
    assert_near(outcome.size / size, 1, 0.04);

    double seconds = 0.75 * unfiltered.normalized_size;
    outcome = settled(SETTINGS(.target_ohr = 0.6, .target_normalized_size = seconds), 0);
    assert_near(outcome.normalized_size / seconds, 1, 0.04);
}

static void a_ratio_wins_over_a_size_that_is_too_small(void **state)
{
    (void)state;
    struct world world = world_new(SETTINGS(.target_ohr = 0.7, .target_size = 1000), 0);
    run(&world, 20000);
    assert_near(run(&world, 20000).ohr, 0.7, 0.015);
    assert_int_equal(world_status(&world).size_state, SIZE_OVER);
    world_free(&world);
}

static void f_ttl_finds_a_share_that_beats_keeping_everything(void **state)
{
    (void)state;
    double filtered = settled(SETTINGS(.target_ohr = 0.55), 0).size;
    assert_true(filtered <
                0.6 * settled(SETTINGS(.kind = POLICY_D_TTL, .target_ohr = 0.55), 0).size);
}

static void f_ttl_does_not_filter_objects_that_come_just_twice(void **state)
{
    (void)state;
    struct world world = world_new(SETTINGS(.target_ohr = 0.4), 0);
    for (uint32_t object = 0; object < 20000; object++) {
        world.now += 0.01;
        ask(&world, object + 100, 1000);
        ask(&world, object + (uint32_t)(100 - hash_mix(object) % 100), 1000);
    }
    struct policy_status status = world_status(&world);
    assert_true(status.shallow_ttl > 0.9 * status.ttl);
    world_free(&world);
}

static void without_a_target_everything_stays_while_there_is_room(void **state)
{
    (void)state;
    for (size_t i = 0; i < STEERED_KIND_COUNT; i++) {
        struct world world = world_new(SETTINGS(.kind = STEERED_KINDS[i]), 1 << 30);
        world.loop = 5000;
        run(&world, 5000);
        world.now += 86400;
        assert_near(run(&world, 5000).ohr, 1, 0);
        assert_int_equal(world_status(&world).state, STATE_NO_TARGET);
        world_free(&world);
    }
}

static void a_full_cache_without_a_target_still_hits_a_second_request(void **state)
{
    (void)state;
    struct world world = world_new(SETTINGS(.kind = POLICY_F_TTL), 8 << 20);
    run(&world, 20000);
    ask(&world, FIRST_NEW_OBJECT, 1000);
    run(&world, 10);
    assert_true(ask(&world, FIRST_NEW_OBJECT, 1000));
    assert_true(world.cache->usage.peak_size <= 8 << 20);
    world_free(&world);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(ratios_are_held),
        cmocka_unit_test(a_few_thousand_requests_close_on_the_target),
        cmocka_unit_test(a_loop_over_the_same_objects_is_held_on_average),
        cmocka_unit_test(a_size_target_alone_is_held),
        cmocka_unit_test(f_ttl_holds_a_ratio_and_a_size_at_once),
        cmocka_unit_test(a_ratio_wins_over_a_size_that_is_too_small),
        cmocka_unit_test(f_ttl_finds_a_share_that_beats_keeping_everything),
        cmocka_unit_test(f_ttl_does_not_filter_objects_that_come_just_twice),
        cmocka_unit_test(without_a_target_everything_stays_while_there_is_room),
        cmocka_unit_test(a_full_cache_without_a_target_still_hits_a_second_request),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
