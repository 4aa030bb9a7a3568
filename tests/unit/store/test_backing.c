/* Memory alone, over a backing store that only notes what it is told. */
#include "fixture.h"
#include "store/memory/backing.h"

static const struct item ITEM = {.size = 100 * KB, .keep = HOUR, .ghost = HOUR};

static struct store *store;
static struct buffer calls;
static struct object *queued;
static bool promotes;

static bool added(struct backing *backing, const struct object *object)
{
    (void)backing;
    buffer_printf(&calls, "added at %u;", object_location(object)->segment);
    return true;
}

static void removed(struct backing *backing, const struct object *object)
{
    (void)backing, (void)object;
    buffer_printf(&calls, "removed;");
}

static void changed(struct backing *backing, const struct object *object, bool invalidates)
{
    (void)backing, (void)object;
    buffer_printf(&calls, "%s;", invalidates ? "invalidated" : "changed");
}

static bool enqueue(struct backing *backing, struct object *object)
{
    (void)backing;
    buffer_printf(&calls, "write;");
    object_hold(queued = object);
    return true;
}

static bool promote(struct backing *backing, const struct object *stub, double now)
{
    (void)backing, (void)stub, (void)now;
    return promotes;
}

/* Object 0 is queued for writing. */
static int set_up(void **state)
{
    (void)state;
    static struct backing backing = {added, removed, changed, enqueue, promote};
    store = new_store(MB);
    store_set_backing(store, &backing);
    put(store, ITEM, 0);
    return calls.len > 0 || !hit(store, ITEM, 0);
}

static int tear_down(void **state)
{
    (void)state;
    store_free(store);
    buffer_free(&calls);
    return 0;
}

static void end_write(uint32_t segment)
{
    store_end_write(store, queued, segment, 0, 0);
    object_release(store, queued);
}

static void fill_memory(void)
{
    put_many(store, (struct item){.id = 1, .size = ITEM.size, .keep = HOUR}, 30, 0);
}

static void an_object_is_offered_until_it_is_written(void **state)
{
    (void)state;
    assert_true(hit(store, ITEM, 0));
    end_write(0);
    assert_true(hit(store, ITEM, 0));
    end_write(7);
    assert_true(hit(store, ITEM, 0));
    purge(store, 0, 0);
    assert_string_equal(buffer_text(&calls), "write;write;added at 7;removed;");
}

static void an_object_purged_while_it_is_written_gets_no_location(void **state)
{
    (void)state;
    purge(store, 0, 0);
    end_write(7);
    assert_string_equal(buffer_text(&calls), "write;");
}

static void an_object_is_not_evicted_while_it_is_written(void **state)
{
    (void)state;
    fill_memory();
    assert_true(hit(store, ITEM, 0));
    end_write(7);
}

static void a_lost_segment_costs_a_stub_but_not_a_body_in_memory(void **state)
{
    (void)state;
    uint64_t hash = object_meta(queued).hash;
    end_write(7);
    store_forget_segment(store, hash, 7, 0);
    assert_true(hit(store, ITEM, 0));
    end_write(8);
    fill_memory();
    store_forget_segment(store, hash, 7, 0);
    assert_string_equal(buffer_text(&calls), "write;added at 7;removed;write;added at 8;");
    store_forget_segment(store, hash, 8, 0);
    enum store_absence absence;
    assert_null(get(store, ITEM, 0, &absence));
    assert_int_equal(absence, ABSENT_GHOST);
}

static void a_loaded_body_stays_only_if_it_is_promoted(void **state)
{
    (void)state;
    end_write(7);
    fill_memory();
    enum store_absence absence;
    struct object *stub = get(store, ITEM, 0, &absence);
    struct object *loaded = object_from_stub(store, stub, 0);
    struct store_query query = {object_meta(stub).key, object_meta(stub).hash, .loaded = loaded};
    for (int i = 0; i < 2; i++) {
        promotes = i;
        assert_ptr_equal(store_lookup(store, &query, 0, &absence), loaded);
        object_release(store, loaded);
        struct object *same = store_find_same(store, stub);
        assert_ptr_equal(same, promotes ? loaded : stub);
        object_release(store, same);
    }
    object_release(store, loaded);
    object_release(store, stub);
}

static unsigned count_calls(const char *call)
{
    unsigned count = 0;
    for (const char *at = buffer_text(&calls); (at = strstr(at, call)); at++)
        count++;
    return count;
}

static void requests_are_noted_a_few_times_in_a_life(void **state)
{
    (void)state;
    end_write(7);
    for (unsigned second = 1; second <= 10 * HOUR; second += 10) {
        assert_true(hit(store, ITEM, second));
        store_maintain(store, second);
    }
    assert_in_range(count_calls("changed;"), 2 * 10, 4 * 10);
}

static void a_longer_life_is_noted_at_once_but_not_each_time_it_wavers(void **state)
{
    (void)state;
    end_write(7);
    struct item item = ITEM;
    for (unsigned i = 0; i < 100; i++) {
        item.keep = i % 2 ? HOUR : 8 * HOUR;
        assert_true(hit(store, item, 0));
        assert_int_equal(count_calls("changed;"), 1);
    }
}

static void the_notes_of_objects_with_one_life_are_spread_over_time(void **state)
{
    (void)state;
    end_write(7);
    struct item item = {.keep = 64};
    for (item.id = 1; item.id <= 320; item.id++) {
        put(store, item, 0);
        hit(store, item, 0);
        end_write(7);
    }
    item.id = 1;
    for (unsigned second = 1; second <= 64; second++) {
        buffer_clear(&calls);
        assert_int_equal(count_hits(store, item, 320, second), 320);
        assert_in_range(count_calls("changed;"), 1, 30);
    }
}

static void max_size_counts_stubs_and_evicts_them(void **state)
{
    (void)state;
    end_write(7);
    put_many(store, (struct item){.id = 100, .size = ITEM.size, .keep = HOUR, .type = 1}, 30, 10);
    store_set_retention(store, 0, &(struct retention){.max_size = ITEM.size * 3 / 2});
    assert_int_equal(store_type_usage(store, 0, 10).size, ITEM.size);
    assert_true(store_stub_fullness(store) > 0);
    put(store, (struct item){.id = 1, .size = ITEM.size, .keep = HOUR}, 10);
    assert_int_equal(store_type_usage(store, 0, 10).size, ITEM.size);
    assert_int_equal(count_calls("removed;"), 1);
}

static void max_size_holds_while_all_that_could_leave_is_being_written(void **state)
{
    (void)state;
    store_set_retention(store, 0, &(struct retention){.max_size = ITEM.size * 3 / 2});
    struct item second = ITEM;
    second.id = 1;
    put(store, second, 0);
    assert_int_equal(store_type_usage(store, 0, 0).size, ITEM.size);
    assert_int_equal(store_type_usage(store, 0, 0).evictions, 1);
    end_write(7);
    assert_int_equal(put(store, second, 0).found, FOUND_GHOST);
    assert_true(hit(store, second, 0));
    end_write(7);
}

static void a_body_stays_reserved_while_it_is_written_and_as_a_stub(void **state)
{
    (void)state;
    store_set_retention(store, 0, &(struct retention){RESERVES_ON_TIMER, .least_life = 2 * HOUR});
    store_set_retention(store, 1, &TARGET);
    store_maintain(store, 0);
    assert_int_equal(store_type_usage(store, 0, 0).reserved_size, ITEM.size);
    end_write(7);
    put_many(store, (struct item){.id = 100, .size = ITEM.size, .keep = HOUR, .type = 1}, 30, 10);
    assert_true(store_stub_fullness(store) > 0);
    assert_int_equal(store_type_usage(store, 0, 10).reserved_size, ITEM.size);
    struct store_type_usage usage = store_type_usage(store, 0, maintain_for(store, HOUR, 0.1));
    assert_true(usage.size == ITEM.size && usage.reserved_size == 0);
}

#define TEST(name) cmocka_unit_test_setup_teardown(name, set_up, tear_down)

int main(void)
{
    const struct CMUnitTest tests[] = {
        TEST(an_object_is_offered_until_it_is_written),
        TEST(an_object_purged_while_it_is_written_gets_no_location),
        TEST(an_object_is_not_evicted_while_it_is_written),
        TEST(a_lost_segment_costs_a_stub_but_not_a_body_in_memory),
        TEST(a_loaded_body_stays_only_if_it_is_promoted),
        TEST(requests_are_noted_a_few_times_in_a_life),
        TEST(a_longer_life_is_noted_at_once_but_not_each_time_it_wavers),
        TEST(the_notes_of_objects_with_one_life_are_spread_over_time),
        TEST(max_size_counts_stubs_and_evicts_them),
        TEST(max_size_holds_while_all_that_could_leave_is_being_written),
        TEST(a_body_stays_reserved_while_it_is_written_and_as_a_stub),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
