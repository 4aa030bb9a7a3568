/* Floors, spare memory, and targets on a bad day. */
#include "fixture.h"

enum {
    AMPLE = 1 << 30
};

static struct world warm_world(struct policy_settings settings, uint64_t memory)
{
    struct world world = world_new(settings, memory);
    world.new_share = 0.2;
    run(&world, 30000);
    return world;
}

static void a_floor_reserves_what_a_target_holds_and_gives_up_no_hit(void **state)
{
    (void)state;
    double unasked = settled(SETTINGS(.kind = POLICY_F_TTL), AMPLE).ohr;
    for (size_t i = 0; i < STEERED_KIND_COUNT; i++) {
        struct outcome floor = settled(SETTINGS(.kind = STEERED_KINDS[i], .min_ohr = 0.55), AMPLE);
        struct outcome exact = settled(SETTINGS(.kind = STEERED_KINDS[i], .target_ohr = 0.55), 0);
        assert_near(floor.ohr, unasked, 0.001);
        assert_near(floor.reserved / exact.size, 1, 0.15);
        assert_near(exact.reserved, exact.size, 1);
    }
}

static void asking_for_a_ratio_never_gives_less_of_it_than_not_asking(void **state)
{
    (void)state;
    for (uint64_t memory = 256 << 10; memory <= 16 << 20; memory *= 4) {
        struct outcome unasked = settled(SETTINGS(.kind = POLICY_F_TTL), memory);
        assert_near(unasked.reserved, 0, 0);
        for (enum policy_kind kind = POLICY_F_TTL; kind <= POLICY_PRICED; kind += POLICY_PRICED) {
            assert_true(settled(SETTINGS(.kind = kind, .target_ohr = 0.65), memory).ohr >
                        fmin(unasked.ohr, 0.65) - 0.01);
            assert_true(settled(SETTINGS(.kind = kind, .min_bhr = 0.65), memory).bhr >
                        fmin(unasked.bhr, 0.65) - 0.01);
        }
    }
}

static void a_timer_does_not_wind_up_for_want_of_memory(void **state)
{
    (void)state;
    struct world roomy = warm_world(SETTINGS(.min_ohr = 0.6), AMPLE);
    struct world tight = warm_world(SETTINGS(.min_ohr = 0.6), 512 << 10);
    assert_int_equal(world_status(&roomy).state, STATE_ON_TARGET);
    assert_int_equal(world_status(&tight).limited_by, LIMIT_MEMORY);
    assert_true(world_status(&tight).ttl < 2 * world_status(&roomy).ttl);
    world_free(&roomy);
    world_free(&tight);
}

static void the_memory_that_a_floor_asks_for_is_enough_and_not_lavish(void **state)
{
    (void)state;
    for (enum policy_kind kind = POLICY_F_TTL; kind <= POLICY_PRICED; kind += POLICY_PRICED) {
        struct policy_settings settings = SETTINGS(.kind = kind, .min_ohr = 0.65);
        struct world world = warm_world(settings, 1 << 20);
        uint64_t more = world_status(&world).memory_shortfall;
        world_free(&world);
        assert_true(settled(settings, (1 << 20) + more).ohr > 0.645);
        assert_true(settled(settings, (1 << 20) + more / 5).ohr < 0.645);
    }
}

static void a_floor_that_memory_keeps_just_out_of_reach_is_not_called_held(void **state)
{
    (void)state;
    double reached = settled(SETTINGS(.prefer = PREFER_REQUESTS), 2 << 20).ohr;
    struct world world = warm_world(SETTINGS(.min_ohr = reached + 0.012), 2 << 20);
    run(&world, 100000);
    for (int i = 0; i < 20; i++) {
        run(&world, 1000);
        assert_int_equal(world_status(&world).limited_by, LIMIT_MEMORY);
    }
    world_free(&world);
}

static void spare_memory_buys_what_is_preferred(void **state)
{
    (void)state;
    struct outcome requests = settled(SETTINGS(.prefer = PREFER_REQUESTS), 2 << 20);
    struct outcome both = settled(SETTINGS(.prefer = PREFER_BOTH), 2 << 20);
    struct outcome bytes = settled(SETTINGS(.prefer = PREFER_BYTES), 2 << 20);
    assert_true(requests.ohr > both.ohr && both.ohr > bytes.ohr);
    assert_true(requests.bhr < both.bhr && both.bhr < bytes.bhr);
}

static void max_size_is_never_exceeded_even_for_a_floor(void **state)
{
    (void)state;
    struct world world = warm_world(SETTINGS(.min_ohr = 0.7, .max_size = 1 << 20), AMPLE);
    assert_in_range(world.cache->usage.peak_size, 900 << 10, 1 << 20);
    assert_int_equal(world_status(&world).limited_by, LIMIT_MEMORY);
    world_free(&world);
}

/* The hit ratio of the ordinary requests, with `crowd` requests for one object after each. */
static double run_with_crowd(struct world *world, int requests, int crowd)
{
    double hits = 0;
    for (int i = 0; i < requests; i++) {
        hits += run(world, 1).ohr;
        for (int j = 0; j < crowd; j++)
            ask(world, 2 * POPULAR_OBJECTS - 1, 1000);
    }
    return hits / requests;
}

static void a_crowd_on_one_object_does_not_pay_for_the_rest(void **state)
{
    (void)state;
    for (size_t i = 0; i < STEERED_KIND_COUNT; i++) {
        struct world world = warm_world(SETTINGS(.kind = STEERED_KINDS[i], .target_ohr = 0.6), 0);
        assert_near(run_with_crowd(&world, 8000, 5), 0.6, 0.05);
        assert_int_equal(world_status(&world).state, STATE_ABOVE_TARGET);
        assert_near(run(&world, 8000).ohr, 0.6, 0.05);
        assert_int_not_equal(world_status(&world).state, STATE_ABOVE_TARGET);
        world_free(&world);
    }
}

static void an_object_that_has_always_had_half_the_requests_is_no_crowd(void **state)
{
    (void)state;
    struct world world = world_new(SETTINGS(.target_ohr = 0.75), 0);
    run_with_crowd(&world, 20000, 1);
    assert_near(run_with_crowd(&world, 20000, 1), 0.5, 0.02);
    assert_true(run_with_crowd(&world, 20000, 6) > 0.5);
    world_free(&world);
}

static void a_timer_settles_where_the_ratio_rises_steeply_with_it(void **state)
{
    (void)state;
    for (enum policy_kind kind = POLICY_F_TTL; kind <= POLICY_D_TTL; kind++) {
        struct world world = world_new(SETTINGS(.kind = kind, .target_ohr = 0.7), 0);
        for (int window = 0; window < 40; window++) {
            double hits = 0;
            for (int i = 0; i < 1000; i++) {
                world.now += world.gap;
                /* Zipf's law with an exponent of 0.8, over 1,000 objects. */
                hits += ask(&world, (uint32_t)pow(1 + 3 * random_unit(&world.random), 5), 1024);
            }
            if (window >= 20)
                assert_near(hits / 1000, 0.7, 0.07);
        }
        world_free(&world);
    }
}

static void hits_while_the_origin_fails_move_no_timer(void **state)
{
    (void)state;
    struct world world = warm_world(SETTINGS(.target_ohr = 0.6), 0);
    struct policy *policy = world_policy(&world);
    struct policy_local *local = policy_local_new(policy);
    double before = policy_status(policy).ttl;
    for (uint64_t i = 0; i < 10000; i++) {
        struct policy_event event = {hash_mix(i), FOUND_OBJECT, true, true, true, 100, 100, 100};
        struct residence residence = {.last_request = world.now, .keep = 1};
        policy_request(local, &event, &residence, world.now);
        policy_fold(policy, local, &(struct policy_pressure){0}, world.now);
        assert_true(residence.keep > 0);
    }
    assert_near(policy_status(policy).ttl, before, 0);
    policy_local_free(local);
    world_free(&world);
}

static void a_floor_holds_beside_a_provider_that_would_gain_more(void **state)
{
    (void)state;
    struct policy_settings types[] = {SETTINGS(.min_ohr = 0.6), SETTINGS(.kind = POLICY_F_TTL)};
    struct sim_cache *cache = timed_cache_new(types, 2, 6 << 20);
    struct random random = {1};
    double hits[2] = {0};
    for (int i = 0; i < 400000; i++) {
        uint32_t type = i % 10 != 0;
        uint32_t object = popular_object(&random) + type * POPULAR_OBJECTS;
        struct sim_request request = {i * 0.001, size_of(object), object, type};
        hits[type] += cache->request(cache, &request, true);
    }
    assert_true(hits[0] / 40000 > 0.595);
    assert_true(hits[1] / 360000 > 0.5);
    cache->free(cache);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_floor_reserves_what_a_target_holds_and_gives_up_no_hit),
        cmocka_unit_test(asking_for_a_ratio_never_gives_less_of_it_than_not_asking),
        cmocka_unit_test(a_timer_does_not_wind_up_for_want_of_memory),
        cmocka_unit_test(the_memory_that_a_floor_asks_for_is_enough_and_not_lavish),
        cmocka_unit_test(a_floor_that_memory_keeps_just_out_of_reach_is_not_called_held),
        cmocka_unit_test(spare_memory_buys_what_is_preferred),
        cmocka_unit_test(max_size_is_never_exceeded_even_for_a_floor),
        cmocka_unit_test(a_crowd_on_one_object_does_not_pay_for_the_rest),
        cmocka_unit_test(an_object_that_has_always_had_half_the_requests_is_no_crowd),
        cmocka_unit_test(a_timer_settles_where_the_ratio_rises_steeply_with_it),
        cmocka_unit_test(hits_while_the_origin_fails_move_no_timer),
        cmocka_unit_test(a_floor_holds_beside_a_provider_that_would_gain_more),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
