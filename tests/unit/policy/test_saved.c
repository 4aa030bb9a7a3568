/* The format of what a policy has learnt. The files in saved/ were written by the version in their
 * names: add to them, and never write them again. */
#include <stdio.h>
#include <stdlib.h>

#include "fixture.h"
#include "policy/state.h"

/* Places in a sample of f-TTL, from docs/state.md. */
enum {
    NUMBERS_AT = 2 + 4 + sizeof "f-ttl" - 1,
    NUMBER_COUNT = 34,
    SURPLUS_AT = NUMBERS_AT + 8 * NUMBER_COUNT,
    FLAG_AT = SURPLUS_AT + 4 * 48,
    GROUPS_AT = FLAG_AT + 1 + 2,
    GROUP_SIZE = 2 + 4 * 2 * (48 + 48 + 16)
};

static struct buffer sample(const char *name)
{
    char path[4096], bytes[4096];
    const char *root = getenv("srcdir");
    snprintf(path, sizeof path, "%s/tests/unit/policy/saved/%s", root ? root : ".", name);
    FILE *file = fopen(path, "rb");
    assert_non_null(file);
    struct buffer saved = {0};
    while (!feof(file) && !ferror(file))
        buffer_add(&saved, (struct view){bytes, fread(bytes, 1, sizeof bytes, file)});
    fclose(file);
    CHECK(saved.data);
    return saved;
}

static void overwrite(struct buffer *saved, size_t at, uint64_t value, size_t width)
{
    CHECK(at + width <= saved->len);
    for (size_t i = 0; i < width; i++)
        saved->data[at + i] = (char)(value >> 8 * i);
}

static uint64_t bits_of(double value)
{
    uint64_t bits;
    memcpy(&bits, &value, sizeof bits);
    return bits;
}

static bool opens(enum policy_kind kind, struct view saved)
{
    struct policy *policy = policy_new(&SETTINGS(.kind = kind, .target_ohr = 0.6));
    bool restored = policy_restore(policy, saved, 0);
    policy_free(policy);
    return restored;
}

static bool opens_with(size_t at, uint64_t value, size_t width)
{
    struct buffer saved = sample("f-ttl.1");
    overwrite(&saved, at, value, width);
    bool restored = opens(POLICY_F_TTL, buffer_view(&saved));
    buffer_free(&saved);
    return restored;
}

static void what_was_learnt_outlives_a_restart(void **state)
{
    (void)state;
    for (size_t i = 0; i < STEERED_KIND_COUNT; i++) {
        struct policy_settings settings = SETTINGS(.kind = STEERED_KINDS[i], .target_ohr = 0.6);
        struct world old = world_new(settings, 0), restarted = world_new(settings, 0);
        struct policy *policy = world_policy(&restarted);
        struct buffer saved = {0};
        run(&old, 50000);
        policy_save(world_policy(&old), &saved);

        assert_false(policy_restore(policy, view_head(buffer_view(&saved), saved.len - 1), 0));
        assert_near(policy_status(policy).ttl, 0, 0);
        assert_true(policy_restore(policy, buffer_view(&saved), 0));
        assert_near(policy_status(policy).ttl, world_status(&old).ttl, 0);
        assert_near(run(&restarted, 20000).ohr, 0.6, 0.015);

        buffer_free(&saved);
        world_free(&old);
        world_free(&restarted);
    }
}

static void assert_sample(const char *name, enum policy_kind kind, double ttl, double shallow_ttl)
{
    struct buffer saved = sample(name);
    struct policy *policy = policy_new(&SETTINGS(.kind = kind, .target_ohr = 0.6));
    struct curve ohr, bhr;
    assert_true(policy_restore(policy, buffer_view(&saved), 0));
    assert_near(policy_status(policy).ttl, ttl, 1e-4);
    assert_near(policy_status(policy).shallow_ttl, shallow_ttl, 1e-4);
    assert_true(policy_curve(policy, &ohr, &bhr));
    assert_near(ohr.highest, 0.8, 0.05); /* a fifth of the requests were for new objects */
    policy_free(policy);
    buffer_free(&saved);
}

static void what_version_1_saved_still_opens(void **state)
{
    (void)state;
    assert_sample("f-ttl.1", POLICY_F_TTL, 7.20000, 0.41032);
    assert_sample("priced.1", POLICY_PRICED, 13.21332, 0.02200);
}

static void numbers_lie_in_the_documented_order(void **state)
{
    (void)state;
    struct policy *policy = policy_new(&SETTINGS(.kind = POLICY_F_TTL));
    struct buffer saved = sample("f-ttl.1");
    for (size_t i = 0; i < NUMBER_COUNT; i++)
        overwrite(&saved, NUMBERS_AT + 8 * i, bits_of((double)(i + 1) / 64), 8);
    assert_true(policy_restore(policy, buffer_view(&saved), 0));

    const struct learnt *l = &policy->learnt;
    const double numbers[NUMBER_COUNT] = {
        l->traffic.requests,
        l->traffic.gap,
        l->traffic.bytes_asked,
        l->traffic.bytes_fetched,
        l->traffic.body_size,
        l->traffic.overhead,
        l->traffic.fresh[BY_OBJECTS],
        l->traffic.fresh[BY_BYTES],
        l->traffic.residents,
        l->traffic.first_keep,
        l->traffic.later_keep,
        l->totals.requests,
        l->totals.seconds,
        l->totals.byte_seconds,
        l->totals.asked,
        l->totals.resident,
        l->ttl.timer.level,
        l->ttl.timer.step,
        l->ttl.timer.boost,
        l->ttl.timer.ceiling,
        l->ttl.timer.unreachable_for,
        l->ttl.share.value,
        l->ttl.share.cheapest,
        l->ttl.share.unspent,
        l->price.predicted,
        l->price.settled,
        l->price.urgent,
        l->price.drift,
        l->price.lag,
        l->price.deficit,
        l->price.recent_shortfall,
        l->price.unreachable_for,
        l->ttl.longest_reuse,
        l->deferred,
    };
    for (size_t i = 0; i < NUMBER_COUNT; i++)
        assert_near(numbers[i] * 64, i + 1, 0);
    policy_free(policy);
    buffer_free(&saved);
}

static void impossible_numbers_are_refused(void **state)
{
    (void)state;
    const double doubles[] = {NAN, INFINITY, -INFINITY, 1e31, -1e31};
    for (size_t i = 0; i < NUMBER_COUNT; i++) {
        for (size_t j = 0; j < COUNT_OF(doubles); j++)
            assert_false(opens_with(NUMBERS_AT + 8 * i, bits_of(doubles[j]), 8));
    }
    const uint32_t floats[] = {0x7fc00000 /* NaN */, 0x7f800000 /* ∞ */, 0xbf800000 /* −1 */};
    for (size_t j = 0; j < COUNT_OF(floats); j++) {
        assert_false(opens_with(SURPLUS_AT, floats[j], 4));
        assert_false(opens_with(GROUPS_AT + GROUP_SIZE - 4, floats[j], 4));
    }
    assert_true(opens_with(FLAG_AT, 1, 1));
    assert_false(opens_with(FLAG_AT, 2, 1));
}

static void another_shape_is_refused(void **state)
{
    (void)state;
    struct buffer saved = sample("f-ttl.1");
    assert_false(opens(POLICY_D_TTL, buffer_view(&saved)));
    assert_false(opens_with(0, 3, 2));
    assert_true(opens_with(GROUPS_AT, GAP_UNSEEN - 1, 2));
    assert_false(opens_with(GROUPS_AT, GAP_UNSEEN + 1, 2));
    assert_false(opens_with(GROUPS_AT + GROUP_SIZE, (uint8_t)saved.data[GROUPS_AT], 2));
    for (size_t length = 0; length <= GROUPS_AT + GROUP_SIZE; length++)
        assert_false(opens(POLICY_F_TTL, view_head(buffer_view(&saved), length)));
    buffer_add_char(&saved, 0);
    assert_false(opens(POLICY_F_TTL, buffer_view(&saved)));
    buffer_free(&saved);
}

/* A change of target leaves `unreachable_for` infinite. */
static void whatever_is_saved_can_be_read(void **state)
{
    (void)state;
    struct policy *policy = policy_new(&SETTINGS(.kind = POLICY_F_TTL, .target_ohr = 0.5));
    policy_configure(policy, &SETTINGS(.kind = POLICY_F_TTL, .target_ohr = 0.6));
    policy->learnt.price.recent_shortfall = NAN;
    policy->learnt.ttl.timer.surplus[0] = INFINITY;
    struct buffer saved = {0};
    policy_save(policy, &saved);
    assert_true(opens(POLICY_F_TTL, buffer_view(&saved)));
    policy_free(policy);
    buffer_free(&saved);
}

/* The writer turns each of these into a bound of the field's range, or leaves it inside. */
static void give_extreme_numbers(struct policy *policy, struct random *random)
{
    static const double extremes[] = {-INFINITY, -1, 0, 1e-300, 1e-29, 1, 1e9, INFINITY};
    for (size_t at = 0; at < sizeof policy->learnt; at += sizeof(double)) {
        if (random_below(random, 3) == 0)
            memcpy((char *)&policy->learnt + at,
                   &extremes[random_below(random, COUNT_OF(extremes))], sizeof(double));
    }
    policy->learnt.price.saturated = false;
}

static void assert_sound_timers(struct policy *policy)
{
    struct residence residences[8] = {0};
    struct policy_local *local = policy_local_new(policy);
    for (int now = 1; now <= 100; now++) {
        uint64_t object = hash_mix(now) % COUNT_OF(residences);
        struct residence *residence = &residences[object];
        bool hit = residence->last_request + residence->keep > now;
        struct policy_event event = {
            hash_mix(object), hit ? FOUND_OBJECT : FOUND_NOTHING, hit, hit, false, 100, 100, 300};
        policy_request(local, &event, residence, now);
        assert_true(residence->keep >= 0 && residence->keep <= 2 * WEEK);
        assert_true(residence->ghost >= 0 && residence->ghost <= WEEK);
        policy_fold(policy, local, &(struct policy_pressure){.memory_limit = 1 << 20}, now);
        policy_learn(policy);
    }
    policy_local_free(local);
}

static void whatever_is_accepted_gives_sound_timers(void **state)
{
    (void)state;
    const struct policy_settings targets[] = {
        SETTINGS(), SETTINGS(.target_ohr = 0.6), SETTINGS(.target_size = 1000),
        SETTINGS(.target_bhr = 0.6, .target_normalized_size = 9)};
    struct random random = {1};
    for (int round = 0; round < 500; round++) {
        struct policy_settings settings = targets[random_below(&random, COUNT_OF(targets))];
        settings.kind = STEERED_KINDS[random_below(&random, STEERED_KIND_COUNT)];
        struct policy *policy = policy_new(&settings);
        struct buffer saved = {0};
        assert_sound_timers(policy);
        give_extreme_numbers(policy, &random);
        policy_save(policy, &saved);
        policy_free(policy);

        policy = policy_new(&settings);
        assert_true(policy_restore(policy, buffer_view(&saved), 0));
        assert_sound_timers(policy);
        policy_free(policy);
        buffer_free(&saved);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(what_was_learnt_outlives_a_restart),
        cmocka_unit_test(what_version_1_saved_still_opens),
        cmocka_unit_test(numbers_lie_in_the_documented_order),
        cmocka_unit_test(impossible_numbers_are_refused),
        cmocka_unit_test(another_shape_is_refused),
        cmocka_unit_test(whatever_is_saved_can_be_read),
        cmocka_unit_test(whatever_is_accepted_gives_sound_timers),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
