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
    store_end_write(store, queued, segment, 0);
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

#define TEST(name) cmocka_unit_test_setup_teardown(name, set_up, tear_down)

int main(void)
{
    const struct CMUnitTest tests[] = {
        TEST(an_object_is_offered_until_it_is_written),
        TEST(an_object_purged_while_it_is_written_gets_no_location),
        TEST(an_object_is_not_evicted_while_it_is_written),
        TEST(a_lost_segment_costs_a_stub_but_not_a_body_in_memory),
        TEST(a_loaded_body_stays_only_if_it_is_promoted),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
