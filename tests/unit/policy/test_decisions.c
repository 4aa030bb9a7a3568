/* The residences that single requests get, and the interface as the daemon uses it. */
#include "fixture.h"

struct desk {
    struct policy *policy;
    struct policy_local *local;
    struct residence residence;
};

static struct desk desk_new(struct policy_settings settings)
{
    struct policy *policy = policy_new(&settings);
    return (struct desk){.policy = policy, .local = policy_local_new(policy)};
}

static void desk_free(struct desk *desk)
{
    policy_local_free(desk->local);
    policy_free(desk->policy);
}

static void request(struct desk *desk, enum found found, bool hit, double now)
{
    struct policy_event event = {1, found, hit, hit, false, 1000, 1000, 1000};
    if (found == FOUND_NOTHING)
        desk->residence = (struct residence){0};
    policy_request(desk->local, &event, &desk->residence, now);
    policy_fold(desk->policy, desk->local, &(struct policy_pressure){0}, now);
}

static void f_ttl_follows_the_papers_algorithm(void **state)
{
    (void)state;
    struct desk desk =
        desk_new(SETTINGS(.target_ohr = 0.75, .step = STEP_CONSTANT, .step_size = 8));
    request(&desk, FOUND_NOTHING, false, 0);
    request(&desk, FOUND_NOTHING, false, 1);
    assert_near(desk.residence.keep, 1.2, 1e-5);
    assert_near(desk.residence.ghost, 12, 1e-5);
    assert_int_equal(desk.residence.rank, RANK_SHALLOW);

    request(&desk, FOUND_GHOST, false, 5);
    assert_near(desk.residence.keep, 18, 1e-5);
    assert_true(desk.residence.rank > RANK_SHALLOW);
    request(&desk, FOUND_OBJECT, true, 6);
    assert_near(desk.residence.keep, 16, 1e-5);
    request(&desk, FOUND_OBJECT, false, 7);
    assert_near(desk.residence.keep, 22, 1e-5);
    desk_free(&desk);
}

static void the_shallow_timer_joins_the_deep_one_at_the_ceiling(void **state)
{
    (void)state;
    struct desk desk = desk_new((struct policy_settings){
        .target_ohr = 0.5, .max_ttl = 100, .step = STEP_CONSTANT, .step_size = 10});
    for (int i = 1; i <= 20; i++) {
        request(&desk, FOUND_NOTHING, false, i);
        struct policy_status status = policy_status(desk.policy);
        assert_near(status.shallow_ttl / status.ttl, i <= 17 ? 0.1 : i == 18 ? 0.55 : 1, 1e-4);
    }
    desk_free(&desk);
}

static void a_decaying_step_shrinks(void **state)
{
    (void)state;
    struct desk desk = desk_new(
        SETTINGS(.kind = POLICY_D_TTL, .target_ohr = 0.5, .step = STEP_DECAYING, .step_size = 2));
    request(&desk, FOUND_NOTHING, false, 0);
    request(&desk, FOUND_NOTHING, false, 1);
    assert_near(policy_status(desk.policy).ttl, 1 + pow(2, -0.6), 1e-5);
    desk_free(&desk);
}

static void a_fixed_timer_never_moves(void **state)
{
    (void)state;
    struct desk desk = desk_new(SETTINGS(.kind = POLICY_FIXED, .ttl = 30));
    for (int i = 0; i < 100; i++) {
        request(&desk, i ? FOUND_OBJECT : FOUND_NOTHING, i > 0, i);
        assert_near(desk.residence.keep, 30, 0);
    }
    desk_free(&desk);
}

static void stages_rise_with_hits_and_sink_with_idle_time(void **state)
{
    (void)state;
    struct desk desk = desk_new(
        (struct policy_settings){.kind = POLICY_STAGED, .stages = 3, .ttl = 1, .max_ttl = 50});
    static const double times[] = {0, 0.5, 1, 2, 62.5, 73};
    static const double keeps[] = {1, 11, 61, 61, 11, 11};
    for (size_t i = 0; i < COUNT_OF(times); i++) {
        request(&desk, i ? FOUND_OBJECT : FOUND_NOTHING, i > 0, times[i]);
        assert_near(desk.residence.keep, keeps[i], 1e-5);
    }
    desk_free(&desk);
}

/* Workers take requests at random, and fold only when told to. */
static double ohr_with_workers(enum policy_kind kind)
{
    enum {
        WORKERS = 8,
        REQUESTS = 50000
    };
    static struct residence residences[POPULAR_OBJECTS];
    struct policy *policy = policy_new(&SETTINGS(.kind = kind, .target_ohr = 0.6));
    struct policy_local *locals[WORKERS];
    struct random random = {1};
    double hits = 0;
    memset(residences, 0, sizeof residences);
    for (int i = 0; i < WORKERS; i++)
        locals[i] = policy_local_new(policy);
    for (int i = 1; i <= REQUESTS; i++) {
        double now = 1e6 + i * 1e-5;
        uint32_t object = popular_object(&random);
        struct residence *residence = &residences[object];
        bool hit = now - residence->last_request <= residence->keep;
        enum found found =
            now - residence->last_request <= residence->ghost ? FOUND_GHOST : FOUND_NOTHING;
        if (!hit && found == FOUND_NOTHING)
            *residence = (struct residence){0};
        struct policy_event event = {
            hash_mix(object), hit ? FOUND_OBJECT : found, hit, hit, false, 1, 1, 1};
        struct policy_local *local = locals[random_below(&random, WORKERS)];
        policy_request(local, &event, residence, now);
        if (policy_should_fold(local))
            policy_fold(policy, local, &(struct policy_pressure){0}, now);
        if (i % 1000 == 0)
            policy_learn(policy);
        hits += hit;
    }
    for (int i = 0; i < WORKERS; i++)
        policy_local_free(locals[i]);
    policy_free(policy);
    return hits / REQUESTS;
}

static void several_workers_hold_one_target(void **state)
{
    (void)state;
    for (size_t i = 0; i < STEERED_KIND_COUNT; i++)
        assert_near(ohr_with_workers(STEERED_KINDS[i]), 0.6, 0.01);
}

static void new_settings_take_effect(void **state)
{
    (void)state;
    for (size_t i = 0; i < STEERED_KIND_COUNT; i++) {
        struct world world = world_new(SETTINGS(.kind = STEERED_KINDS[i], .target_ohr = 0.8), 0);
        run(&world, 50000);
        policy_configure(world_policy(&world),
                         &SETTINGS(.kind = STEERED_KINDS[i], .target_ohr = 0.4));
        run(&world, 10000);
        assert_near(run(&world, 10000).ohr, 0.4, 0.03);

        enum policy_kind other = STEERED_KINDS[(i + 1) % STEERED_KIND_COUNT];
        policy_configure(world_policy(&world), &SETTINGS(.kind = other, .target_bhr = 0.6));
        run(&world, 10000);
        assert_near(run(&world, 20000).bhr, 0.6, 0.03);
        world_free(&world);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(f_ttl_follows_the_papers_algorithm),
        cmocka_unit_test(the_shallow_timer_joins_the_deep_one_at_the_ceiling),
        cmocka_unit_test(a_decaying_step_shrinks),
        cmocka_unit_test(a_fixed_timer_never_moves),
        cmocka_unit_test(stages_rise_with_hits_and_sink_with_idle_time),
        cmocka_unit_test(several_workers_hold_one_target),
        cmocka_unit_test(new_settings_take_effect),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
