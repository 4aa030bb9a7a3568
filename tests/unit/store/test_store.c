#include "fixture.h"

/* What a store with room to spare must know of one key. Times are multiples of 1/64 s, which ghosts
 * keep exactly. */
struct model {
    uint64_t size;
    double leaves;
    double forgotten;
    uint32_t requests;
};

static void request(struct store *store, struct model *model, struct item item, double now)
{
    enum found expected = now < model->leaves      ? FOUND_OBJECT
                          : now < model->forgotten ? FOUND_GHOST
                                                   : FOUND_NOTHING;
    enum store_absence absence;
    struct object *object = get(store, item, now, &absence);
    assert_int_equal(object != NULL, expected == FOUND_OBJECT);
    if (object) {
        assert_int_equal(object_size(object), model->size);
        assert_true(body_is_right(object));
        object_release(store, object);
        if (item.keep == 0)
            return;
    } else {
        assert_int_equal(absence, expected == FOUND_GHOST ? ABSENT_GHOST : ABSENT_KEY);
        struct call call = put(store, item, now);
        model->requests = expected == FOUND_GHOST ? model->requests : 0;
        assert_int_equal(call.found, expected);
        assert_int_equal(call.before.history.bits, model->requests);
        model->size = item.size;
    }
    *model = (struct model){model->size, now + item.keep, now + item.ghost, model->requests + 1};
}

static void compare_usage(struct store *store, const struct model *models, size_t count, double now)
{
    struct store_type_usage expected = {0};
    for (size_t i = 0; i < count; i++) {
        expected.objects += now < models[i].leaves;
        expected.size += now < models[i].leaves ? models[i].size : 0;
        expected.ghosts += now >= models[i].leaves && now < models[i].forgotten;
    }
    struct store_type_usage usage = store_type_usage(store, 0, now);
    assert_int_equal(usage.objects, expected.objects);
    assert_int_equal(usage.size, expected.size);
    assert_in_range(usage.ghosts, expected.ghosts, expected.ghosts + count / 100);
    assert_int_equal(usage.evictions, 0);
}

static void it_agrees_with_a_model_of_timers_ghosts_and_purges(void **state)
{
    (void)state;
    static struct model models[3000];
    struct store *store = new_store(128 * MB);
    struct random random = {5};
    for (unsigned round = 0; round < 600; round++) {
        double now = 1000 + round / 64.0;
        for (unsigned i = 0; i < 100; i++) {
            struct item item = {
                .id = random_below(&random, random_below(&random, COUNT_OF(models)) + 1),
                .size = log_normal(&random, 1500, 1.3),
                .keep = (float)random_below(&random, 64) / 64,
                .ghost = (float)random_below(&random, 128) / 64,
                .unknown_length = i % 4 == 0,
            };
            if (i > 0 || now >= models[item.id].leaves) {
                request(store, &models[item.id], item, now);
                continue;
            }
            purge(store, item.id, now);
            models[item.id] = (struct model){0};
        }
        if (round / 50 % 2 == 0)
            continue; /* the answers must not depend on housekeeping */
        while (store_maintain(store, now + 0.001) == 0)
            continue;
        compare_usage(store, models, COUNT_OF(models), now + 0.001);
    }
    store_free(store);
}

static void variants_are_selected_replaced_and_bounded(void **state)
{
    (void)state;
    struct store *store = new_store(8 * MB);
    char names[STORE_VARIANTS_MAX + 1][16];
    for (int i = 0; i <= STORE_VARIANTS_MAX; i++) {
        snprintf(names[i], sizeof *names, "v%d", i);
        put(store, (struct item){.variant = names[i], .keep = HOUR, .ghost = HOUR}, i);
        assert_true(hit(store, (struct item){.variant = "v0", .keep = HOUR}, i + 0.5));
    }
    assert_int_equal(store_type_usage(store, 0, 70).objects, STORE_VARIANTS_MAX);
    enum store_absence absence;
    assert_null(get(store, (struct item){.variant = "v1"}, 70, &absence));
    assert_int_equal(absence, ABSENT_VARIANT);
    assert_int_equal(put(store, (struct item){.variant = "v1"}, 70).found, FOUND_GHOST);
    assert_int_equal(put(store, (struct item){.variant = "v2", .keep = 9}, 70).found, FOUND_OBJECT);
    assert_int_equal(store_type_usage(store, 0, 70).objects, STORE_VARIANTS_MAX);
    purge(store, 0, 70);
    assert_int_equal(store_type_usage(store, 0, 70).objects, 0);
    store_free(store);
}

static void keys_with_one_hash_are_told_apart(void **state)
{
    (void)state;
    struct store *store = new_store(MB);
    put(store, (struct item){.keep = HOUR}, 0);
    struct store_query query = {.key = VIEW("http://example.test/x"), .hash = hash_mix(1)};
    enum store_absence absence;
    assert_null(store_lookup(store, &query, 0, &absence));
    store_sweep_key(store, query.key, query.hash, remove_any, NULL, 0);
    assert_true(hit(store, (struct item){0}, 0));
    store_free(store);
}

static void objects_of_a_held_origin_outstay_their_timers(void **state)
{
    (void)state;
    struct store *store = new_store(MB);
    put(store, (struct item){.id = 1, .origin = 3, .keep = 1}, 0);
    put(store, (struct item){.id = 2, .origin = 4, .keep = 1}, 0);
    store_suspend_expiry(store, 3, true);
    double now = maintain_for(store, 0, 10);
    assert_true(hit(store, (struct item){.id = 1}, now));
    assert_false(hit(store, (struct item){.id = 2}, now));
    store_suspend_expiry(store, 3, false);
    assert_false(hit(store, (struct item){.id = 1}, now));
    assert_int_equal(store_type_usage(store, 0, maintain_for(store, now, 5)).objects, 0);
    store_free(store);
}

static void byte_seconds_sum_the_bodies_held(void **state)
{
    (void)state;
    struct store *store = new_store(MB);
    put(store, (struct item){.id = 1, .size = 1000, .type = 200, .keep = 2}, 10);
    put(store, (struct item){.id = 2, .size = 500, .type = 200, .keep = HOUR}, 11);
    double now = maintain_for(store, 11, 4);
    assert_float_equal(store_type_usage(store, 200, now).byte_seconds, 2000 + 500 * (now - 11), 2);
    assert_true(store_type_usage(store, 0, now).byte_seconds == 0);
    store_free(store);
}

static void ghosts_are_small_bounded_and_expire_by_themselves(void **state)
{
    (void)state;
    struct store *store = new_store(64 * MB);
    uint64_t empty = store_usage(store).used;
    put_many(store, (struct item){.type = 1, .ghost = 5}, 2000, 0);
    put_many(store, (struct item){.id = 2000, .ghost = 5}, 300000, 0);
    uint64_t ghosts = store_type_usage(store, 0, 0).ghosts + store_type_usage(store, 1, 0).ghosts;
    assert_in_range(store_usage(store).used - empty, 3 * MB, 4 * MB + 256 * KB);
    assert_in_range(store_usage(store).used - empty, 0, ghosts * 32);
    assert_in_range(store_type_usage(store, 1, 0).ghosts, 1990, 2000);

    assert_int_equal(store_type_usage(store, 0, maintain_for(store, 5, 0.1)).ghosts, 0);
    assert_in_range(store_usage(store).used, 0, empty + 300 * KB);
    store_free(store);
}

static bool count_and_condemn(void *context, const struct object *object,
                              struct object_state *state)
{
    ++*(uint64_t *)context;
    return remove_any(context, object, state);
}

static void sweeps_and_mass_expiry_go_in_small_steps(void **state)
{
    (void)state;
    struct store *store = new_store(64 * MB);
    put_many(store, (struct item){.keep = HOUR, .ghost = HOUR}, 50000, 0);
    put_many(store, (struct item){.id = 50000, .keep = 1}, 50000, 0);
    assert_true(store_maintain(store, 2) == 0);
    assert_in_range(store_type_usage(store, 0, 2).objects, 95000, 99999);
    double now = maintain_for(store, 2, 0.01);

    struct store_cursor cursor = {0};
    uint64_t total = 0;
    for (bool more = true; more;) {
        uint64_t shown = 0;
        more = store_sweep(store, &cursor, count_and_condemn, &shown, now);
        assert_in_range(shown, 0, 200);
        total += shown;
    }
    assert_int_equal(total, 50000);
    assert_int_equal(store_type_usage(store, 0, now).objects, 0);
    assert_int_equal(store_type_usage(store, 0, now).ghosts, 0);
    store_free(store);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(it_agrees_with_a_model_of_timers_ghosts_and_purges),
        cmocka_unit_test(variants_are_selected_replaced_and_bounded),
        cmocka_unit_test(keys_with_one_hash_are_told_apart),
        cmocka_unit_test(objects_of_a_held_origin_outstay_their_timers),
        cmocka_unit_test(byte_seconds_sum_the_bodies_held),
        cmocka_unit_test(ghosts_are_small_bounded_and_expire_by_themselves),
        cmocka_unit_test(sweeps_and_mass_expiry_go_in_small_steps),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
