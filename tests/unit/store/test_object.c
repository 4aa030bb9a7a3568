#include "fixture.h"

static void bodies_of_every_shape_read_back_from_any_offset(void **state)
{
    (void)state;
    struct store *store = new_store(64 * MB);
    struct random random = {3};
    object_release(store, build(store, (struct item){0}, 0));
    uint64_t empty = store_usage(store).used;
    for (uint64_t id = 0; id < 3000; id++) {
        uint64_t near_a_chunk = (id / 6 + 1) % 40 * 16 * KB + id % 3;
        uint64_t size = id < 240 ? MAX(near_a_chunk, 1) - 1 : log_normal(&random, 9000, 1.5);
        struct item item = {.id = id, .size = size, .unknown_length = id % 2};
        struct object *object = build(store, item, 0);
        assert_int_equal(object_size(object), size);
        assert_true(body_is_right(object));
        uint64_t offset = random_below(&random, size + 1);
        assert_true(range_is_right(object, offset, random_below(&random, size - offset + 1)));
        assert_int_equal(object_read(object, size, UINT64_MAX, &(struct iovec){0}, 1), 0);
        object_release(store, object);
    }
    assert_int_equal(store_usage(store).used, empty);
    store_free(store);
}

static void a_large_body_takes_memory_as_it_arrives(void **state)
{
    (void)state;
    struct store *store = new_store(64 * MB);
    uint64_t empty = store_usage(store).used;
    struct key key;
    struct object_meta meta = meta_for((struct item){0}, &key);
    struct object *draft = object_draft(store, &meta, 40 * MB, 0);
    assert_true(fill(store, draft, MB, 0));
    assert_in_range(store_usage(store).used - empty, MB, MB + 64 * KB);
    assert_true(fill(store, draft, 40 * MB, 0));
    assert_false(object_append(store, draft, VIEW("more than was announced"), 0));
    assert_true(body_is_right(draft));
    object_release(store, draft);
    store_free(store);
}

static void a_failed_append_keeps_what_came_before(void **state)
{
    (void)state;
    struct store *store = new_store(MB);
    struct key key;
    struct object_meta meta = meta_for((struct item){0}, &key);
    assert_int_equal(store_type_usage(store, 0, 0).evictions, 0);
    struct object *draft = object_draft(store, &meta, -1, 0);
    assert_true(fill(store, draft, 100000, 0));
    store_charge(store, (int64_t)(MB - store_usage(store).used) - 20 * KB);
    uint64_t used = store_usage(store).used;
    static const char more[64 * KB];
    assert_false(object_append(store, draft, (struct view){more, sizeof more}, 0));
    assert_int_equal(store_usage(store).used, used);
    assert_int_equal(object_size(draft), 100000);
    assert_int_equal(store_type_usage(store, 0, 0).evictions, 1);

    store_charge(store, 20 * KB);
    struct object *object = object_finish(store, draft, 0);
    object_release(store, draft);
    assert_true(body_is_right(object));
    object_release(store, object);
    store_free(store);
}

static void what_cannot_fit_is_refused_without_emptying_the_cache(void **state)
{
    (void)state;
    struct store *store = new_store(4 * MB);
    put_many(store, (struct item){.size = 10 * KB, .keep = HOUR}, 200, 0);
    assert_null(build(store, (struct item){.size = 4 * MB}, 0));
    store_set_limits(store, (struct store_limits){4 * MB, 50000});
    assert_null(build(store, (struct item){.size = 50001}, 0));
    assert_null(build(store, (struct item){.size = 50001, .unknown_length = true}, 0));
    assert_int_equal(store_type_usage(store, 0, 0).objects, 200);
    assert_int_equal(store_type_usage(store, 0, 0).evictions, 3);
    store_free(store);
}

static void new_metadata_of_any_size_shares_the_body(void **state)
{
    (void)state;
    struct store *store = new_store(64 * MB);
    struct object *old = build(store, (struct item){.id = 7, .size = 3 * MB + 9000}, 0);
    uint64_t used = store_usage(store).used;
    for (size_t head_len = 0; head_len < 60000; head_len += 2999) {
        struct object_meta meta = object_meta(old);
        meta.head = body_part(0, 0, head_len);
        struct object *object = object_with_meta(store, old, &meta, 0);
        object_release(store, old);
        assert_true(view_equals(object_meta(object).head, meta.head));
        assert_int_equal(object_size(object), 3 * MB + 9000);
        assert_true(body_is_right(object));
        assert_in_range(store_usage(store).used, 3 * MB, used + head_len + 32 * KB);
        old = object;
    }
    object_release(store, old);
    store_free(store);
}

/* Everything that the store counts, against the bytes it was given and 160 for each object. */
static void log_normal_sizes_lose_little_to_rounding(void **state)
{
    (void)state;
    for (unsigned median = 500; median < 50000; median *= 3) {
        struct store *store = new_store(1024 * MB);
        struct random random = {4};
        uint64_t empty = store_usage(store).used;
        uint64_t given = 0;
        for (uint64_t id = 0; given < 40 * MB; id++) {
            struct item item = {.id = id, .size = log_normal(&random, median, 1.2), .keep = 1};
            put(store, item, 0);
            given += item.size + HEAD.len + 25 + 160;
        }
        assert_in_range(store_usage(store).used - empty, given * 0.98, given * 1.08);
        store_free(store);
    }
}

static void an_object_costs_at_most_160_bytes_beyond_its_contents(void **state)
{
    (void)state;
    struct store *store = new_store(64 * MB);
    uint64_t empty = store_usage(store).used;
    size_t contents = 112; /* fills a size class, so that no rounding is in the figure */
    struct item item = {.id = 100000, .size = contents - 26 - HEAD.len, .keep = 1};
    put_many(store, item, 100000, 0);
    assert_in_range((store_usage(store).used - empty) / 100000 - contents, 100, 160);
    store_free(store);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(bodies_of_every_shape_read_back_from_any_offset),
        cmocka_unit_test(a_large_body_takes_memory_as_it_arrives),
        cmocka_unit_test(a_failed_append_keeps_what_came_before),
        cmocka_unit_test(what_cannot_fit_is_refused_without_emptying_the_cache),
        cmocka_unit_test(new_metadata_of_any_size_shares_the_body),
        cmocka_unit_test(log_normal_sizes_lose_little_to_rounding),
        cmocka_unit_test(an_object_costs_at_most_160_bytes_beyond_its_contents),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
