/* cmocka's assertions belong to one thread, so the others use CHECK(). */
#include <sched.h>

#include "fixture.h"
#include "store/memory/shard.h"

enum {
    WORKERS = 4,
    STEPS = 25000,
    CAPPED_TYPE = 2,
    CAP = 200 * KB
};

static struct store *store;
static atomic_uint steps;
static atomic_uint workers_left;

static double test_time(void)
{
    return atomic_load_explicit(&steps, memory_order_relaxed) * 1e-4;
}

static void revalidate(struct object *old, struct item item, double now)
{
    struct object_meta meta = object_meta(old);
    struct object *object = object_with_meta(store, old, &meta, now);
    struct call call = {.item = item, .now = now};
    if (object)
        store_insert(store, object, &(struct freshness){0}, set_residence, &call, now);
    object_release(store, object);
}

static struct item any_item(struct random *random, double now)
{
    static const char *const variants[] = {NULL, "gzip", "br"};
    return (struct item){
        .id = random_below(random, random_below(random, 4000) + 1),
        .size = log_normal(random, (int)now % 2 ? 300 : 6000, 1.3) % MB,
        .variant = variants[random_below(random, COUNT_OF(variants))],
        .type = (uint16_t)random_below(random, 3),
        .keep = (float)random_unit(random),
        .ghost = (float)random_unit(random) * 2,
        .unknown_length = random_below(random, 3) == 0,
    };
}

static void *work(void *context)
{
    struct random *random = context;
    struct object *held[8] = {0};
    for (unsigned i = 0; i < STEPS; i++) {
        atomic_fetch_add_explicit(&steps, 1, memory_order_relaxed);
        double now = test_time();
        struct item item = any_item(random, now);
        struct object **object = &held[i % COUNT_OF(held)];
        CHECK(!*object || body_is_right(*object));
        object_release(store, *object);

        enum store_absence absence;
        *object = get(store, item, now, &absence);
        CHECK(!*object || id_of(*object) == item.id);
        if (!*object)
            put(store, item, now);
        else if (i % 8 == 0)
            revalidate(*object, item, now);
        else if (i % 16 == 1)
            purge(store, item.id, now);
        struct store_type_usage usage = store_type_usage(store, CAPPED_TYPE, now);
        CHECK(usage.size <= CAP && usage.reserved_size <= usage.size);
    }
    for (size_t i = 0; i < COUNT_OF(held); i++)
        object_release(store, held[i]);
    workers_left--;
    return NULL;
}

static bool condemn_some(void *context, const struct object *object, struct object_state *state)
{
    (void)context;
    state->residence.keep /= 2;
    return id_of(object) % 50 == 0;
}

static void keep_house(void)
{
    struct store_cursor cursor = {0};
    for (unsigned round = 0; workers_left > 0; round++) {
        double now = test_time();
        store_maintain(store, now);
        if (round % 16 == 0 && !store_sweep(store, &cursor, condemn_some, NULL, now))
            cursor = (struct store_cursor){0};
        store_set_limits(store, (struct store_limits){(int)now % 3 ? 6 * MB : 2 * MB, MB});
        store_set_retention(store, 1,
                            &(struct retention){.reservation = round / 64 % 3,
                                                .least_life = round / 16 % 2,
                                                .size_goal = store_type_usage(store, 0, now).size});
        while (workers_left > 0 && test_time() < now + 0.002)
            sched_yield();
    }
}

static void workers_see_right_bodies_and_leak_nothing_under_pressure(void **state)
{
    (void)state;
    store = new_store(6 * MB);
    store_set_retention(store, CAPPED_TYPE,
                        &(struct retention){RESERVES_ON_TIMER, .least_life = 1, .max_size = CAP});
    pthread_t threads[WORKERS];
    struct random randoms[WORKERS];
    workers_left = WORKERS;
    for (unsigned i = 0; i < WORKERS; i++) {
        randoms[i] = (struct random){i};
        assert_int_equal(pthread_create(&threads[i], NULL, work, &randoms[i]), 0);
    }
    keep_house();
    for (unsigned i = 0; i < WORKERS; i++)
        pthread_join(threads[i], NULL);

    double now = maintain_for(store, test_time(), 3);
    for (uint16_t type = 0; type < 3; type++) {
        struct store_type_usage usage = store_type_usage(store, type, now);
        assert_int_equal(usage.objects + usage.size + usage.ghosts, 0);
        const struct held_type *held = &store->types.types[type];
        assert_int_equal(held->in_reserved_buckets + held->claimed, 0);
        assert_true(usage.evictions > 0);
    }
    for (unsigned i = 0; i < store->slab.class_count; i++)
        assert_int_equal(store->slab.classes[i].pages, 0);
    assert_in_range(store_usage(store).used, 0, 128 * KB);
    store_free(store);
}

enum {
    STREAMED = 20 * MB
};

static void *follow(void *draft)
{
    for (uint64_t read = 0; read < STREAMED; sched_yield()) {
        uint64_t size = object_size(draft);
        CHECK(range_is_right(draft, read, size - read));
        read = size;
    }
    object_release(store, draft);
    return NULL;
}

static void readers_follow_a_draft_as_it_grows(void **state)
{
    (void)state;
    store = new_store(64 * MB);
    struct key key;
    struct object_meta meta = meta_for((struct item){.id = 9}, &key);
    struct object *draft = object_draft(store, &meta, -1, 0);
    pthread_t readers[2];
    for (size_t i = 0; i < COUNT_OF(readers); i++) {
        object_hold(draft);
        assert_int_equal(pthread_create(&readers[i], NULL, follow, draft), 0);
    }
    for (uint64_t size = 0; size < STREAMED;) {
        size = MIN(size + 5000, STREAMED);
        assert_true(fill(store, draft, size, 0));
    }
    struct object *object = object_finish(store, draft, 0);
    object_release(store, draft);
    for (size_t i = 0; i < COUNT_OF(readers); i++)
        pthread_join(readers[i], NULL);
    assert_true(body_is_right(object));
    object_release(store, object);
    store_free(store);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(workers_see_right_bodies_and_leak_nothing_under_pressure),
        cmocka_unit_test(readers_follow_a_draft_as_it_grows),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
