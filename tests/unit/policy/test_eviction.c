/* The order in which objects leave. */
#include "fixture.h"
#include "policy/eviction/queue.h"

static unsigned bucket_at(struct retention retention, struct residence residence, uint64_t size,
                          double now)
{
    return retention_rank(&retention, (struct held_object){&residence, size, size}, now, 0).bucket;
}

static void an_object_is_reserved_for_as_long_as_its_type_says(void **state)
{
    (void)state;
    struct residence residence = {.last_request = 100, .keep = 10};
    struct retention floor = {RESERVES_ON_TIMER, .gap = 1};
    struct ranking ranking =
        retention_rank(&floor, (struct held_object){&residence, 1, 1}, 109, 60);
    assert_true(bucket_is_reserved(ranking.bucket));
    assert_near(ranking.until, 110, 0);
    assert_false(bucket_is_reserved(bucket_at(floor, residence, 1, 110)));
    floor.least_timer = 20;
    assert_true(bucket_is_reserved(bucket_at(floor, residence, 1, 119)));
    assert_true(bucket_is_reserved(
        bucket_at((struct retention){RESERVES_ALL, .gap = 1}, residence, 1, 999)));
    assert_false(bucket_is_reserved(bucket_at((struct retention){0}, residence, 1, 100)));
}

static void gain_falls_with_idle_time_and_with_size_unless_bytes_count(void **state)
{
    (void)state;
    struct retention requests = {.spare_value.per_request = 1, .gap = 0.01};
    struct retention bytes = {.spare_value.per_byte = 0.001, .gap = 0.01};
    struct residence residence = {.history = {1}};
    assert_true(bucket_at(requests, residence, 1000, 1) > bucket_at(requests, residence, 1000, 60));
    assert_true(bucket_at(requests, residence, 1000, 1) > bucket_at(requests, residence, 9000, 1));
    assert_int_equal(bucket_at(bytes, residence, 1024, 1), bucket_at(bytes, residence, 8192, 1));
}

static struct eviction_queue queue;
static struct eviction_type types[2];
static struct {
    struct eviction_link link;
    unsigned bucket;
} objects[6];

static size_t evict(void)
{
    struct eviction_type *type = eviction_next_type(&queue);
    size_t next = 0;
    while (&objects[next].link != eviction_next(type))
        next++;
    eviction_remove(&queue, type, &objects[next].link, objects[next].bucket, 10);
    return next;
}

static void spare_objects_leave_first_then_those_of_types_over_their_goal(void **state)
{
    (void)state;
    static const struct {
        size_t type;
        unsigned bucket;
    } added[] = {{0, 5}, {0, 5}, {1, 5}, {0, GAIN_BUCKETS}, {1, GAIN_BUCKETS + 9}, {1, 2}};
    for (size_t i = 0; i < COUNT_OF(added); i++) {
        objects[i].bucket = added[i].bucket;
        eviction_add(&queue, &types[added[i].type], &objects[i].link, added[i].bucket, 10);
    }
    eviction_set_over_goal(&queue, &types[1], true);
    static const size_t order[] = {5, 0, 2, 1, 4, 3}; /* in one bucket, the types take turns */
    for (size_t i = 0; i < COUNT_OF(order); i++)
        assert_int_equal(evict(), order[i]);
    assert_null(eviction_next_type(&queue));
}

static void a_large_object_is_admitted_only_in_place_of_cheaper_ones(void **state)
{
    (void)state;
    struct retention retention = {.spare_value.per_request = 1, .gap = 1};
    struct residence residence = {.history = {1}};
    struct held_object object = {&residence, 1000, 1000};
    unsigned bucket = bucket_at(retention, residence, 1000, 0);
    struct eviction_queue full = {0};
    full.bytes[bucket - 1] = 600;
    full.bytes[bucket + 1] = 9000;
    assert_true(eviction_admit(&full, &retention, object, 600).granted);
    assert_false(eviction_admit(&full, &retention, object, 601).granted);
    retention.reservation = RESERVES_ALL;
    assert_true(eviction_admit(&full, &retention, object, 1000).granted);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(an_object_is_reserved_for_as_long_as_its_type_says),
        cmocka_unit_test(gain_falls_with_idle_time_and_with_size_unless_bytes_count),
        cmocka_unit_test(spare_objects_leave_first_then_those_of_types_over_their_goal),
        cmocka_unit_test(a_large_object_is_admitted_only_in_place_of_cheaper_ones),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
