#include "fixture.h"
#include "policy/measure/utility.h"
#include "store/memory/shard.h"

enum {
    MEMORY = 16 * MB,
    SIZE = 8000,
    FULL = MEMORY / (SIZE + 500), /* about as many objects as fit */
    FLOOD_ID = 1000000
};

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

static struct item of_type(uint16_t type, uint64_t id)
{
    return (struct item){
        .id = id, .size = SIZE, .type = type, .keep = HOUR, .ghost = HOUR, .true_history = true};
}

static struct store_type_usage usage(uint16_t type)
{
    return store_type_usage(store, type, 0);
}

/* Stores `count` objects, a millisecond apart and with housekeeping; returns the time after. */
static double stream(struct item item, uint64_t count, double now)
{
    for (uint64_t end = item.id + count; item.id < end; item.id++) {
        put(store, item, now);
        while (store_maintain(store, now) == 0)
            continue;
        now += 0.001;
    }
    return now;
}

static void the_idlest_leave_first_and_leave_ghosts(void **state)
{
    (void)state;
    double now = stream(of_type(0, 0), FULL * 3 / 4, 0);
    stream(of_type(0, FLOOD_ID), FULL / 2, now);
    assert_int_equal(count_hits(store, of_type(0, FLOOD_ID), FULL / 2, 3), FULL / 2);
    assert_int_equal(count_hits(store, of_type(0, 100), 100, 3), 0);
    assert_int_equal(usage(0).ghosts, usage(0).evictions);
    assert_int_equal(put(store, of_type(0, 100), 3).found, FOUND_GHOST);
}

static void objects_that_were_requested_again_outlast_a_flood(void **state)
{
    (void)state;
    store_set_retention(store, 0, &(struct retention){.gap = 0.1});
    put_many(store, of_type(0, 0), FULL / 2, 0);
    count_hits(store, of_type(0, 0), FULL / 2, 0.5);
    double now = stream(of_type(0, FLOOD_ID), FULL * 2, 1);
    assert_int_equal(count_hits(store, of_type(0, 0), FULL / 2, now), FULL / 2);
}

static void objects_that_have_gone_idle_make_way_for_new_ones(void **state)
{
    (void)state;
    put_many(store, of_type(0, 0), FULL * 2, 0);
    count_hits(store, of_type(0, 0), FULL * 2, 0.001);
    double now = stream(of_type(0, FLOOD_ID), FULL / 2, 100);
    assert_int_equal(count_hits(store, of_type(0, FLOOD_ID), FULL / 2, now), FULL / 2);
}

static void large_objects_leave_first_only_where_requests_count(void **state)
{
    (void)state;
    const struct hit_value values[] = {{.per_request = 1}, {.per_byte = 1.0 / SIZE}};
    for (unsigned by_bytes = 0; by_bytes <= 1; by_bytes++) {
        store_free(store);
        store = new_store(MEMORY);
        store_set_retention(store, 0, &(struct retention){.spare_value = values[by_bytes]});
        put_many(store, of_type(0, 0), FULL / 2, 0);
        put_many(store, (struct item){.id = FLOOD_ID, .size = 10 * SIZE, .keep = HOUR}, FULL / 5,
                 0);
        assert_int_equal(count_hits(store, of_type(0, 0), FULL / 2, 0), by_bytes ? 0 : FULL / 2);
    }
}

static void the_measured_utility_outranks_the_prior(void **state)
{
    (void)state;
    static struct utility_table worthless, valuable;
    memset(&valuable, 200, sizeof valuable);
    store_set_retention(store, 0, &(struct retention){.utility = &valuable});
    store_set_retention(store, 1, &(struct retention){.utility = &worthless});
    put_many(store, of_type(0, 0), FULL / 2, 0);
    stream(of_type(1, FLOOD_ID), FULL, 100);
    assert_int_equal(usage(0).evictions, 0);
}

static void spare_objects_leave_before_reserved_ones_whatever_they_gain(void **state)
{
    (void)state;
    store_set_retention(store, 1, &TARGET);
    store_set_retention(store, 2, &FLOOR);
    put_many(store, of_type(1, FULL), FULL * 4 / 10, 0);
    put_many(store, of_type(2, 2 * FULL), FULL * 4 / 10, 0);
    for (struct item item = of_type(0, FLOOD_ID); item.id < FLOOD_ID + FULL; item.id++) {
        put(store, item, 100);
        hit(store, item, 100);
    }
    assert_int_equal(usage(1).evictions + usage(2).evictions, 0);
    assert_true(usage(0).evictions > FULL / 2);
    assert_int_equal(usage(0).reserved_evictions + usage(0).reserved_size, 0);
}

static void under_a_floor_an_object_is_reserved_exactly_while_its_timer_runs(void **state)
{
    (void)state;
    store_set_retention(store, 0, &FLOOR);
    struct item item = {.size = SIZE, .keep = 10};
    put_many(store, item, 100, 0);
    count_hits(store, item, 30, 5);
    assert_int_equal(store_type_usage(store, 0, maintain_for(store, 5, 4.9)).reserved_size,
                     100 * SIZE);
    assert_int_equal(store_type_usage(store, 0, maintain_for(store, 10, 4.9)).reserved_size,
                     30 * SIZE);
    struct store_type_usage spare = store_type_usage(store, 0, maintain_for(store, 15, 5));
    assert_true(spare.reserved_size == 0 && spare.size == 100 * SIZE);
    assert_float_equal(spare.reserved_byte_seconds / SIZE, 70 * 10 + 30 * 15, 1);

    assert_int_equal(count_hits(store, item, 60, 20), 60);
    assert_int_equal(usage(0).reserved_size, 60 * SIZE);
    item.keep = 1;
    count_hits(store, item, 20, 20);
    maintain_for(store, 21, 0.01);
    assert_int_equal(usage(0).reserved_size, 40 * SIZE);
    maintain_for(store, 20 + HOUR, 0.01);
    assert_int_equal(usage(0).objects, 0);
}

static void a_reserved_object_that_is_evicted_leaves_a_ghost_for_its_timer(void **state)
{
    (void)state;
    store_set_retention(store, 0, &TARGET);
    put_many(store, (struct item){.size = SIZE, .keep = 100}, FULL * 2, 0);
    assert_int_equal(usage(0).reserved_evictions, usage(0).evictions);
    assert_int_equal(put(store, (struct item){.id = 0}, 99).found, FOUND_GHOST);
    assert_int_equal(put(store, (struct item){.id = 1}, 101).found, FOUND_NOTHING);
}

static void objects_that_are_there_follow_a_change_of_retention(void **state)
{
    (void)state;
    store_set_retention(store, 0, &FLOOR);
    put_many(store, (struct item){.size = SIZE, .keep = 10}, 700, 0);
    put_many(store, of_type(0, FLOOD_ID), 300, 0);
    maintain_for(store, 1000, 0.01);
    assert_true(usage(0).size == 1000 * SIZE && usage(0).reserved_size == 300 * SIZE);

    store_set_retention(store, 0, &TARGET);
    maintain_for(store, 1001, 0.01);
    assert_true(usage(0).size == 300 * SIZE && usage(0).reserved_size == 300 * SIZE);

    store_set_retention(store, 0, &(struct retention){0});
    maintain_for(store, 1002, 0.01);
    assert_int_equal(usage(0).reserved_size, 0);
    put_many(store, of_type(1, 2 * FLOOD_ID), FULL * 2, 1003);
    assert_true(usage(0).size == 0 && usage(0).reserved_evictions == 0);
}

static void a_type_over_its_size_goal_yields_after_spare_objects_and_before_others(void **state)
{
    (void)state;
    store_set_retention(store, 1, &(struct retention){RESERVES_ALL, .size_goal = MB});
    store_set_retention(store, 2, &TARGET);
    put_many(store, of_type(2, 2 * FULL), FULL / 3, 0);
    put_many(store, of_type(1, FULL), FULL / 3, 0);
    put_many(store, of_type(0, 0), FULL / 3, 0);
    put_many(store, of_type(2, FLOOD_ID), FULL / 4, 0);
    assert_true(usage(0).evictions > 0 && usage(1).evictions == 0);

    put_many(store, of_type(2, 2 * FLOOD_ID), FULL / 4, 0);
    assert_true(usage(0).objects == 0 && usage(1).evictions > 0 && usage(2).evictions == 0);
}

static void a_type_at_its_max_size_evicts_only_its_own(void **state)
{
    (void)state;
    store_set_retention(store, 1, &(struct retention){RESERVES_ALL, .max_size = MB});
    put_many(store, of_type(0, 0), FULL / 2, 0);
    struct random random = {5};
    for (struct item item = of_type(1, FLOOD_ID); item.id < FLOOD_ID + 1000; item.id++) {
        item.size = log_normal(&random, SIZE, 1) % (MB / 4);
        item.unknown_length = item.id % 2;
        put(store, item, 1);
        assert_true(hit(store, (struct item){.id = item.id}, 1));
        assert_in_range(usage(1).size, 0, MB);
    }
    assert_in_range(usage(1).size, MB * 3 / 4, MB);
    assert_int_equal(usage(0).evictions, 0);
}

static void at_max_size_a_new_version_or_too_large_a_body_evicts_nothing(void **state)
{
    (void)state;
    store_set_retention(store, 0, &(struct retention){.max_size = 10 * SIZE});
    put_many(store, of_type(0, 0), 10, 0);
    put_many(store, of_type(0, 0), 10, 1);
    assert_int_equal(usage(0).evictions, 0);
    put(store, (struct item){.id = 10, .size = 10 * SIZE + 1, .keep = HOUR}, 1);
    assert_int_equal(count_hits(store, of_type(0, 0), 11, 1), 10);
}

static void a_body_that_is_not_kept_gives_back_its_part_of_max_size(void **state)
{
    (void)state;
    store_set_retention(store, 0, &(struct retention){.max_size = 10 * SIZE});
    put_many(store, (struct item){.id = FLOOD_ID, .size = SIZE}, 20, 0);
    put_many(store, of_type(0, 0), 10, 0);
    assert_int_equal(usage(0).objects, 10);
}

static void a_lower_max_size_is_reached_in_steps_and_nothing_grows_meanwhile(void **state)
{
    (void)state;
    put_many(store, (struct item){.size = 100, .keep = HOUR}, 10000, 0);
    store_set_retention(store, 0, &(struct retention){.max_size = 1000 * 100});
    put(store, (struct item){.id = FLOOD_ID, .size = 100, .keep = HOUR}, 1);
    assert_int_equal(usage(0).objects, 10000);
    store_enforce_max_size(store, 0, 1);
    assert_in_range(usage(0).objects, 1001, 9999);
    for (unsigned i = 0; i < 3; i++)
        store_enforce_max_size(store, 0, 1);
    assert_int_equal(usage(0).objects, 1000);
}

static bool admits(struct item item, double now)
{
    struct key key;
    struct object_meta meta = meta_for(item, &key);
    struct call call = {.item = item, .now = now};
    bool admitted = store_admits(store, &meta, item.size, now);
    if (!admitted)
        store_decline(store, &meta, set_residence, &call, now);
    return admitted;
}

static void a_large_object_is_admitted_only_if_it_is_worth_what_would_leave(void **state)
{
    (void)state;
    store_set_retention(store, 0, &(struct retention){.gap = 0.1});
    store_set_retention(store, 1, &(struct retention){.gap = 1});
    store_set_retention(store, 2, &(struct retention){RESERVES_ALL, .gap = 1});
    struct item large = {.id = FLOOD_ID,
                         .size = 2 * MB,
                         .type = 1,
                         .keep = HOUR,
                         .ghost = HOUR,
                         .true_history = true};
    assert_true(admits(large, 0));
    put_many(store, of_type(0, 0), FULL * 2, 0);
    assert_true(admits(of_type(1, FLOOD_ID), 0));
    assert_false(admits(large, 0));
    assert_true(usage(1).evictions == 1 && usage(1).ghosts == 1);
    assert_true(admits(large, 0.1));

    large.id++;
    large.type = 2;
    assert_true(admits(large, 0.1));
}

static void a_type_takes_rings_only_for_what_it_stores(void **state)
{
    (void)state;
    uint64_t empty = store_usage(store).used;
    for (unsigned type = 0; type < STORE_TYPES; type++) {
        store_set_retention(store, type, &FLOOR);
        assert_int_equal(usage(type).objects, 0);
    }
    assert_in_range((store_usage(store).used - empty) / STORE_TYPES, 1, 320);
    put_many(store, of_type(STORE_TYPES - 1, 0), 10, 0);
    assert_int_equal(store->types.rings_used, 1);
}

static void thousands_of_types_share_one_order(void **state)
{
    (void)state;
    enum {
        TYPES = 2000
    };
    for (unsigned type = 0; type < TYPES; type++) {
        store_set_retention(store, type, type % 4 ? &(struct retention){0} : &TARGET);
        put(store, of_type(type, type), 0);
    }
    for (uint64_t id = 0; id < FULL * 2; id++)
        put(store, of_type(1 + id * 4 % TYPES, FLOOD_ID + id), 1);
    for (unsigned type = 0; type < TYPES; type++)
        assert_int_equal(hit(store, (struct item){.id = type}, 1), type % 4 == 0);
}

static void survivors_are_moved_so_that_a_shift_in_sizes_strands_nothing(void **state)
{
    (void)state;
    struct item small = {.size = 700, .keep = HOUR};
    for (small.id = 0; small.id < 15000; small.id++) {
        small.rank = small.id % 16 ? 0 : RANK_LAST_TO_LEAVE; /* one in every page */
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
        TEST(the_idlest_leave_first_and_leave_ghosts),
        TEST(objects_that_were_requested_again_outlast_a_flood),
        TEST(objects_that_have_gone_idle_make_way_for_new_ones),
        TEST(large_objects_leave_first_only_where_requests_count),
        TEST(the_measured_utility_outranks_the_prior),
        TEST(spare_objects_leave_before_reserved_ones_whatever_they_gain),
        TEST(under_a_floor_an_object_is_reserved_exactly_while_its_timer_runs),
        TEST(a_reserved_object_that_is_evicted_leaves_a_ghost_for_its_timer),
        TEST(objects_that_are_there_follow_a_change_of_retention),
        TEST(a_type_over_its_size_goal_yields_after_spare_objects_and_before_others),
        TEST(a_type_at_its_max_size_evicts_only_its_own),
        TEST(at_max_size_a_new_version_or_too_large_a_body_evicts_nothing),
        TEST(a_body_that_is_not_kept_gives_back_its_part_of_max_size),
        TEST(a_lower_max_size_is_reached_in_steps_and_nothing_grows_meanwhile),
        TEST(a_large_object_is_admitted_only_if_it_is_worth_what_would_leave),
        TEST(a_type_takes_rings_only_for_what_it_stores),
        TEST(thousands_of_types_share_one_order),
        TEST(survivors_are_moved_so_that_a_shift_in_sizes_strands_nothing),
        TEST(memory_falls_when_timers_leave_a_few_objects_in_every_page),
        TEST(a_full_cache_in_a_steady_state_returns_no_pages),
        TEST(the_limit_can_fall_and_rise_and_counts_charges),
        TEST(a_cache_of_one_megabyte_is_mostly_contents),
        TEST(tiny_objects_and_their_ghosts_stay_within_the_limit),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
