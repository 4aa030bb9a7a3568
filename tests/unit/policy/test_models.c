/* Each policy against a simple model, request by request, under seeded settings and traffic. */
#include "fixture.h"

enum {
    SEEDS = 12,
    OBJECTS = 50,
    REQUESTS = 4000
};

struct trial {
    struct random random;
    struct policy_settings settings;
    struct policy *policy;
    struct policy_local *local;
    struct residence residences[OBJECTS];
    double now;
    double gap;
};

struct visit {
    size_t object;
    enum found found;
    bool hit;
    struct residence residence;
};

/* Evenly over the orders of magnitude. */
static double between(struct random *random, double least, double most)
{
    return least * pow(most / least, random_unit(random));
}

static struct trial trial_new(uint64_t seed)
{
    struct trial trial = {.random = {hash_mix(seed)}};
    trial.gap = between(&trial.random, 1e-3, 10);
    return trial;
}

static void trial_start(struct trial *trial, struct policy_settings settings)
{
    trial->settings = settings;
    trial->policy = policy_new(&settings);
    trial->local = policy_local_new(trial->policy);
}

static void trial_end(struct trial *trial)
{
    policy_local_free(trial->local);
    policy_free(trial->policy);
}

static struct visit visit_one(struct trial *trial)
{
    trial->now -= trial->gap * log(random_unit(&trial->random));
    size_t object = (size_t)between(&trial->random, 1, OBJECTS);
    struct residence *residence = &trial->residences[object];
    double idle = trial->now - residence->last_request;
    enum found found = idle < residence->keep    ? FOUND_OBJECT
                       : idle < residence->ghost ? FOUND_GHOST
                                                 : FOUND_NOTHING;
    bool hit = found == FOUND_OBJECT && random_below(&trial->random, 20) > 0;
    if (found == FOUND_NOTHING)
        *residence = (struct residence){0};
    uint64_t size = size_of(object);
    struct policy_event event = {hash_mix(object), found, hit, hit, false, size, size, size + 200};
    policy_request(trial->local, &event, residence, trial->now);
    policy_fold(trial->policy, trial->local, &(struct policy_pressure){0}, trial->now);
    policy_learn(trial->policy);
    return (struct visit){object, found, hit, *residence};
}

static void assert_close(double value, double expected)
{
    assert_near(value, expected, 1e-4 * expected + 1e-9);
}

static void a_fixed_timer_keeps_what_came_within_it(void **state)
{
    (void)state;
    for (uint64_t seed = 0; seed < SEEDS; seed++) {
        struct trial trial = trial_new(seed);
        float ttl = (float)(trial.gap * between(&trial.random, 1, 100));
        double deadlines[OBJECTS] = {0};
        trial_start(&trial, SETTINGS(.kind = POLICY_FIXED, .ttl = ttl));
        for (int i = 0; i < REQUESTS; i++) {
            struct visit visit = visit_one(&trial);
            assert_int_equal(visit.found == FOUND_OBJECT, trial.now < deadlines[visit.object]);
            deadlines[visit.object] = trial.now + ttl;
        }
        trial_end(&trial);
    }
}

/* Basu et al.: θ moves by η (h* - hit) at each request, within its bounds. */
static void follow_recursion(struct trial *trial, enum policy_kind kind)
{
    double target = between(&trial->random, 0.1, 0.9);
    double step = trial->gap * between(&trial->random, 0.1, 10);
    double least = trial->gap * between(&trial->random, 0.01, 1);
    double most = trial->gap * between(&trial->random, 10, 1000);
    trial_start(trial, (struct policy_settings){kind, .target_ohr = target, .min_ttl = least,
                                                .max_ttl = most, .step = STEP_CONSTANT,
                                                .step_size = step});
    visit_one(trial);
    double timer = fmax(step * target, least);
    for (int i = 0; i < REQUESTS; i++) {
        struct policy_status before = policy_status(trial->policy);
        struct visit visit = visit_one(trial);
        timer = fmin(fmax(timer + step * (target - visit.hit), least), most);
        bool filtered = kind == POLICY_F_TTL && visit.found == FOUND_NOTHING;
        assert_close(visit.residence.keep,
                     filtered ? timer * before.shallow_ttl / before.ttl : timer);
        assert_close(visit.residence.ghost, kind == POLICY_F_TTL ? timer : 0);
        assert_int_equal(visit.residence.rank == RANK_SHALLOW, filtered);
    }
}

static void d_ttl_and_f_ttl_follow_the_papers_recursion(void **state)
{
    (void)state;
    for (uint64_t seed = 0; seed < SEEDS; seed++) {
        struct trial trial = trial_new(seed);
        follow_recursion(&trial, seed % 2 ? POLICY_F_TTL : POLICY_D_TTL);
        trial_end(&trial);
    }
}

/* An object of Berger et al.'s R_k, which moves down at each expiry. Stage 0 is outside. */
struct climber {
    unsigned stage;
    double expiry;
};

static double stage_timer(const struct policy_settings *settings, unsigned stage)
{
    return fmin(settings->ttl * pow(10, stage - 1.0), settings->max_ttl);
}

static void staged_timers_follow_a_ladder_of_caches(void **state)
{
    (void)state;
    for (uint64_t seed = 0; seed < SEEDS; seed++) {
        struct trial trial = trial_new(seed);
        struct climber climbers[OBJECTS] = {0};
        trial_start(&trial, (struct policy_settings){
                                POLICY_STAGED, .stages = 1 + seed % 4, .max_ttl = 200 * trial.gap,
                                .ttl = trial.gap * between(&trial.random, 0.5, 10)});
        for (int i = 0; i < REQUESTS; i++) {
            struct visit visit = visit_one(&trial);
            struct climber *climber = &climbers[visit.object];
            while (climber->stage > 0 && climber->expiry <= trial.now)
                climber->expiry += stage_timer(&trial.settings, --climber->stage);
            assert_int_equal(visit.found == FOUND_OBJECT, climber->stage > 0);
            climber->stage += climber->stage < trial.settings.stages;
            climber->expiry = trial.now + stage_timer(&trial.settings, climber->stage);
            assert_int_equal(visit.residence.rank + 1, climber->stage);
        }
        trial_end(&trial);
    }
}

static struct policy_settings any_steered_settings(struct random *random)
{
    struct policy_settings settings = {STEERED_KINDS[random_below(random, STEERED_KIND_COUNT)],
                                       .stages = 1 + random_below(random, 4),
                                       .max_ttl = between(random, 1, WEEK)};
    settings.min_ttl = random_below(random, 2) ? 0 : between(random, 1e-3, settings.max_ttl);
    uint64_t aim = random_below(random, 5);
    settings.target_ohr = aim == 0 ? between(random, 0.05, 0.99) : 0;
    settings.target_bhr = aim == 1 ? between(random, 0.05, 0.99) : 0;
    settings.target_size = aim == 2 ? (uint64_t)between(random, 1e3, 1e9) : 0;
    settings.target_normalized_size = aim == 3 ? between(random, 0.01, 1e4) : 0;
    return settings;
}

/* A learnt timer has no simple model, but its bounds have. */
static void timers_keep_their_bounds_through_any_changes_of_settings_and_pace(void **state)
{
    (void)state;
    for (uint64_t seed = 0; seed < SEEDS; seed++) {
        struct trial trial = trial_new(seed);
        const struct policy_settings *settings = &trial.settings;
        trial_start(&trial, any_steered_settings(&trial.random));
        for (int i = 0; i < 3 * REQUESTS; i++) {
            if (random_below(&trial.random, 1500) == 0) {
                trial.gap = between(&trial.random, 1e-5, 100);
                trial.settings = any_steered_settings(&trial.random);
                policy_configure(trial.policy, settings);
                policy_fold(trial.policy, trial.local, &(struct policy_pressure){0}, trial.now);
            }
            struct residence residence = visit_one(&trial).residence;
            bool shallow = settings->kind == POLICY_F_TTL && residence.rank == RANK_SHALLOW;
            unsigned timers = settings->kind == POLICY_STAGED ? residence.rank + 1 : 1;
            assert_true(residence.keep >= (shallow ? 0 : (float)settings->min_ttl));
            assert_true(residence.keep <= (float)(timers * settings->max_ttl));
            assert_true(residence.ghost >= 0 && residence.ghost <= (float)settings->max_ttl);
            assert_true(residence.rank < RANK_COUNT);
        }
        trial_end(&trial);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_fixed_timer_keeps_what_came_within_it),
        cmocka_unit_test(d_ttl_and_f_ttl_follow_the_papers_recursion),
        cmocka_unit_test(staged_timers_follow_a_ladder_of_caches),
        cmocka_unit_test(timers_keep_their_bounds_through_any_changes_of_settings_and_pace),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
