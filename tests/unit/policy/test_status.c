/* `state`, `limited_by` and `size_state` tell the truth, and soon. */
#include "fixture.h"

struct scene {
    struct policy_settings settings;
    uint64_t memory;
    double new_share;
    double stale_share;
};

static void expect(struct scene scene, enum policy_state state, enum policy_limit limit)
{
    for (size_t i = 0; i < STEERED_KIND_COUNT; i++) {
        scene.settings.kind = STEERED_KINDS[i];
        scene.settings.stages = 1;
        struct world world = world_new(scene.settings, scene.memory);
        world.new_share = scene.new_share;
        world.stale_share = scene.stale_share;
        assert_int_equal(world_status(&world).state, STATE_LEARNING);
        for (int requests = 6000; requests <= 60000; requests *= 10) {
            run(&world, requests);
            assert_int_equal(world_status(&world).state, state);
            assert_int_equal(world_status(&world).limited_by, limit);
        }
        world_free(&world);
    }
}

static void a_target_that_is_met(void **state)
{
    (void)state;
    expect((struct scene){.settings = SETTINGS(.target_ohr = 0.5)}, STATE_ON_TARGET, LIMIT_NONE);
}

static void too_many_first_requests(void **state)
{
    (void)state;
    expect((struct scene){.settings = SETTINGS(.target_ohr = 0.8), .new_share = 0.5},
           STATE_BELOW_TARGET, LIMIT_FIRST_REQUESTS);
}

static void too_many_stale_objects(void **state)
{
    (void)state;
    expect((struct scene){.settings = SETTINGS(.target_ohr = 0.7), .stale_share = 0.6},
           STATE_BELOW_TARGET, LIMIT_FRESHNESS);
}

static void too_little_memory(void **state)
{
    (void)state;
    expect((struct scene){.settings = SETTINGS(.target_ohr = 0.7), .memory = 200000},
           STATE_BELOW_TARGET, LIMIT_MEMORY);
}

static void too_low_a_max_ttl(void **state)
{
    (void)state;
    struct scene scene = {.settings = {.target_ohr = 0.7, .max_ttl = 0.5}};
    expect(scene, STATE_BELOW_TARGET, LIMIT_MAX_TTL);
}

static void too_high_a_min_ttl(void **state)
{
    (void)state;
    expect((struct scene){.settings = SETTINGS(.target_ohr = 0.2, .min_ttl = 60)},
           STATE_ABOVE_TARGET, LIMIT_NONE);
}

static enum policy_size_state size_state_for(uint64_t target)
{
    struct world world = world_new(SETTINGS(.target_size = target), 0);
    run(&world, 40000);
    struct policy_status status = world_status(&world);
    assert_int_equal(status.size_goal, target);
    world_free(&world);
    return status.size_state;
}

static void sizes_are_judged_too(void **state)
{
    (void)state;
    assert_int_equal(size_state_for(0), SIZE_NO_TARGET);
    assert_int_equal(size_state_for(5 << 20), SIZE_ON_TARGET);
    assert_int_equal(size_state_for(1 << 30), SIZE_UNDER);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_target_that_is_met),   cmocka_unit_test(too_many_first_requests),
        cmocka_unit_test(too_many_stale_objects), cmocka_unit_test(too_little_memory),
        cmocka_unit_test(too_low_a_max_ttl),      cmocka_unit_test(too_high_a_min_ttl),
        cmocka_unit_test(sizes_are_judged_too),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
