#include "fixture.h"
#include "store/memory/shard.h"

enum {
    MEMORY = 16 * MB,
    SIZE = 8000,
    FULL = MEMORY / (SIZE + 500), /* about as many objects as fit */
    FLOOD_ID = 1000000
};

static const struct store_claim TARGET = {.has_ratio_target = true};
static struct store *store;

static int set_up(void **state)
{
    (void)state;
    store = new_store(MEMORY);
    return 0;
}

static int tear_down(void **state)
{
    (void)state;
    store_free(store);
    return 0;
}

static struct item of_type(uint8_t type, uint64_t id)
{
    return (struct item){.id = id, .size = SIZE, .type = type, .keep = HOUR, .ghost = HOUR};
}

static struct store_type_usage usage(uint8_t type)
{
    return store_type_usage(store, type, 0);
}

static void the_least_recently_requested_leave_first_and_leave_ghosts(void **state)
{
    (void)state;
    put_many(store, of_type(0, 0), FULL * 3 / 4, 0);
    assert_int_equal(count_hits(store, of_type(0, 0), 100, 1), 100);
    put_many(store, of_type(0, FLOOD_ID), FULL / 2, 2);
    assert_int_equal(count_hits(store, of_type(0, 0), 100, 3), 100);
    assert_int_equal(count_hits(store, of_type(0, 100), 100, 3), 0);
    assert_int_equal(usage(0).ghosts, usage(0).evictions);
    assert_int_equal(put(store, of_type(0, 100), 3).found, FOUND_GHOST);
}

static void shallow_objects_leave_before_deep_ones(void **state)
{
    (void)state;
    struct item deep = of_type(0, 0);
    put_many(store, deep, FULL / 2, 0);
    deep.rank = 1;
    count_hits(store, deep, FULL / 2, 1);
    put_many(store, of_type(0, FLOOD_ID), FULL * 4, 2);
    assert_int_equal(count_hits(store, deep, FULL / 2, 3), FULL / 2);
}

static void new_objects_get_a_chance_in_a_cache_full_of_deep_ones(void **state)
{
    (void)state;
    struct item deep = of_type(0, 0);
    deep.rank = 1;
    put_many(store, deep, FULL * 2, 0);
    put_many(store, of_type(0, FLOOD_ID), FULL / 20, 1);
    assert_int_equal(count_hits(store, of_type(0, FLOOD_ID), FULL / 20, 2), FULL / 20);
}

static void types_over_their_size_goal_yield_first_then_those_without_a_target(void **state)
{
    (void)state;
    store_set_claim(store, 1, (struct store_claim){MB, true});
    store_set_claim(store, 2, TARGET);
    put_many(store, of_type(0, 0), FULL / 3, 0);
    put_many(store, of_type(1, FULL), FULL / 3, 0);
    put_many(store, of_type(2, FLOOD_ID), FULL / 2, 0);
    assert_int_equal(usage(0).evictions, 0);
    assert_true(usage(1).evictions > 0);

    put_many(store, of_type(2, 2 * FLOOD_ID), FULL / 3, 0);
    assert_in_range(usage(1).size, MB - SIZE, MB);
    assert_true(usage(0).evictions > 0);
    assert_int_equal(usage(2).evictions, 0);
}

/* Type 0 asks for 70% of the memory, and a third of its requests are for objects that never return.
 * Type 1 adds `flood` new objects for each of those requests. Returns type 0's hit ratio. */
static double run_traffic(double *now, uint64_t requests, unsigned flood)
{
    static uint64_t next_id = FLOOD_ID;
    struct random random = {next_id};
    uint64_t hits = 0;
    for (uint64_t i = 0; i < requests; i++) {
        struct item item = of_type(0, i % 3 ? random_below(&random, FULL * 6 / 10) : next_id++);
        item.keep = i % 3 ? HOUR : 0.3F * FULL / 1000;
        if (hit(store, item, *now))
            hits++;
        else
            put(store, item, *now);
        put_many(store, of_type(1, next_id), flood, *now);
        next_id += flood;
        *now += 0.001;
        if (i % 16 == 0)
            store_maintain(store, *now);
    }
    return (double)hits / (double)requests;
}

static void a_flood_in_one_type_with_a_target_spares_a_larger_one(void **state)
{
    (void)state;
    store_set_claim(store, 0, TARGET);
    store_set_claim(store, 1, TARGET);
    double now = 0;
    run_traffic(&now, FULL * 10, 0);
    double calm = run_traffic(&now, FULL * 3, 0);
    assert_float_equal(run_traffic(&now, FULL * 3, 3), calm, 0.01);
    assert_true(usage(1).evictions > FULL * 8);
}

static void a_type_that_starts_during_a_flood_gets_its_memory(void **state)
{
    (void)state;
    store_set_claim(store, 0, TARGET);
    store_set_claim(store, 1, TARGET);
    double now = 0;
    put_many(store, of_type(1, 100 * FLOOD_ID), FULL * 2, now);
    run_traffic(&now, FULL * 6, 1);
    assert_true(run_traffic(&now, FULL * 3, 1) > 0.64);
}

static void a_type_with_a_target_takes_the_memory_of_one_without(void **state)
{
    (void)state;
    store_set_claim(store, 1, TARGET);
    struct item popular = of_type(0, 0);
    popular.rank = 1;
    put_many(store, popular, FULL * 2, 0);
    count_hits(store, popular, FULL * 2, 1);
    put_many(store, of_type(1, FLOOD_ID), FULL * 9 / 10, 2);
    assert_int_equal(usage(1).objects, FULL * 9 / 10);
}

static void survivors_are_moved_so_that_a_shift_in_sizes_strands_nothing(void **state)
{
    (void)state;
    struct item small = {.size = 700, .keep = HOUR};
    for (small.id = 0; small.id < 15000; small.id++) {
        small.rank = small.id % 16 == 0; /* one in every page */
        put(store, small, 0);
    }
    put_many(store, (struct item){.id = FLOOD_ID, .size = 100 * KB, .keep = HOUR}, 400, 1);
    assert_true(usage(0).size > MEMORY * 0.9);
    for (small.id = 0; small.id < 15000; small.id += 16)
        assert_true(hit(store, small, 2));
}

static void memory_falls_when_timers_leave_a_few_objects_in_every_page(void **state)
{
    (void)state;
    uint64_t empty = store_usage(store).used;
    for (uint64_t id = 0; id < 2400; id++)
        put(store, (struct item){.id = id, .size = id % 2 ? 300 : 9000, .keep = id % 7 ? 1 : HOUR},
            0);
    enum store_absence absence;
    struct object *read_meanwhile = get(store, (struct item){.id = 14}, 0, &absence);
    double now = maintain_for(store, 0, 2.5);

    assert_in_range(store_usage(store).used - empty, usage(0).size, usage(0).size * 1.25);
    assert_in_range(store->arena.idle_count, 0, 8);
    assert_int_equal(count_hits(store, (struct item){0}, 2400, now), howmany(2400, 7));
    assert_true(body_is_right(read_meanwhile));
    object_release(store, read_meanwhile);
}

static void a_full_cache_in_a_steady_state_returns_no_pages(void **state)
{
    (void)state;
    struct random random = {6};
    for (uint64_t id = 0; id < 20000; id++) {
        double now = (double)id / 1000;
        put(store, (struct item){.id = id, .size = log_normal(&random, 4000, 1.2), .keep = HOUR},
            now);
        store_maintain(store, now);
    }
    assert_in_range(store->arena.pages_returned, 0, 8);
}

static void the_limit_can_fall_and_rise_and_counts_charges(void **state)
{
    (void)state;
    put_many(store, of_type(0, 0), FULL, 0);
    store_set_limits(store, (struct store_limits){4 * MB, MB});
    store_charge(store, MB);
    maintain_for(store, 0, 0.1);
    assert_in_range(store_usage(store).used, 3.8 * MB, 4 * MB);
    assert_in_range(usage(0).size, 2.5 * MB, 3 * MB);

    store_set_limits(store, (struct store_limits){500ULL * KB * MB, MB});
    put_many(store, of_type(0, FLOOD_ID), FULL * 2, 1);
    assert_int_equal(count_hits(store, of_type(0, FLOOD_ID), FULL * 2, 1), FULL * 2);
}

static void a_cache_of_one_megabyte_is_mostly_contents(void **state)
{
    (void)state;
    store_free(store);
    store = new_store(MB);
    struct random random = {7};
    uint64_t sum = 0;
    for (uint64_t id = 0; id < 5000; id++) {
        put(store, (struct item){.id = id, .size = log_normal(&random, 2000, 1.3), .keep = 1}, 0);
        assert_in_range(store_usage(store).used, 0, MB);
        sum += usage(0).size;
    }
    assert_in_range(sum / 5000, 0.7 * MB, MB);
}

static void tiny_objects_and_their_ghosts_stay_within_the_limit(void **state)
{
    (void)state;
    for (uint64_t id = 0; id < 200000; id++) {
        put(store, (struct item){.id = id, .size = 1, .keep = HOUR, .ghost = HOUR}, 0);
        assert_in_range(store_usage(store).used, 0, MEMORY);
    }
    assert_in_range(usage(0).objects, MEMORY / 300, MEMORY / 200);
}

#define TEST(name) cmocka_unit_test_setup_teardown(name, set_up, tear_down)

int main(void)
{
    const struct CMUnitTest tests[] = {
        TEST(the_least_recently_requested_leave_first_and_leave_ghosts),
        TEST(shallow_objects_leave_before_deep_ones),
        TEST(new_objects_get_a_chance_in_a_cache_full_of_deep_ones),
        TEST(types_over_their_size_goal_yield_first_then_those_without_a_target),
        TEST(a_flood_in_one_type_with_a_target_spares_a_larger_one),
        TEST(a_type_that_starts_during_a_flood_gets_its_memory),
        TEST(a_type_with_a_target_takes_the_memory_of_one_without),
        TEST(survivors_are_moved_so_that_a_shift_in_sizes_strands_nothing),
        TEST(memory_falls_when_timers_leave_a_few_objects_in_every_page),
        TEST(a_full_cache_in_a_steady_state_returns_no_pages),
        TEST(the_limit_can_fall_and_rise_and_counts_charges),
        TEST(a_cache_of_one_megabyte_is_mostly_contents),
        TEST(tiny_objects_and_their_ghosts_stay_within_the_limit),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
