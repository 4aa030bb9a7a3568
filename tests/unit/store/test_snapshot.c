#include <fcntl.h>
#include <unistd.h>

#include "fixture.h"
#include "store/format/records.h"

enum {
    COUNT = 200,
    CONFIG_DIGEST = 77,
    VIDEO_NOW = 5000 /* the type that was 1 */
};

static const struct clock_reading SAVED_AT = {.wall = 1.8e9, .since_boot = 5000, .boot = 1};

static struct state_dir dir;
static struct snapshot snapshot;
static struct buffer taken_blob;
static struct retention retention;       /* of type 0, after a restart */
static struct saved_object last_adopted; /* its views dangle */

static int set_up(void **state)
{
    (void)state;
    char path[] = P_tmpdir "/ttlproxy-test-XXXXXX";
    retention = (struct retention){0};
    snapshot =
        (struct snapshot){.dir = &dir, .store = new_store(128 * MB), .now = 10, .clocks = SAVED_AT};
    return !mkdtemp(path) || !state_dir_open(&dir, path, &taken_blob);
}

/* The directory can be removed only if restoring has emptied it. */
static int tear_down(void **state)
{
    (void)state;
    int failed = rmdir(dir.path);
    state_dir_close(&dir);
    store_free(snapshot.store);
    buffer_free(&taken_blob);
    return failed;
}

static bool config_digest(void *context, const struct object_meta *meta, uint64_t *value)
{
    (void)context;
    *value = CONFIG_DIGEST;
    return meta->origin == 0;
}

static bool on_blob(void *context, struct blob blob)
{
    (void)context;
    buffer_printf(&taken_blob, "%.*s=%.*s", VIEW_ARGS(blob.name), VIEW_ARGS(blob.bytes));
    return true;
}

/* Type 0 has learnt something, and type 1 nothing. */
static bool describe_type(void *context, uint16_t type, struct blob *blob)
{
    (void)context;
    *blob = type == 0 ? (struct blob){VIEW("images"), VIEW("timers")}
                      : (struct blob){.name = VIEW("video")};
    return type < 2;
}

static uint16_t find_type(void *context, struct view name)
{
    (void)context;
    return view_equals(name, VIEW("video")) ? VIDEO_NOW : 0;
}

static bool adopt(void *context, struct saved_object *object)
{
    (void)context;
    object->meta.hash = hash_mix(id_in(object->meta.key) + 1);
    last_adopted = *object;
    return object->meta.config_digest == CONFIG_DIGEST;
}

static void save(void)
{
    assert_true(snapshot_save(&snapshot, (struct save_callbacks){describe_type, config_digest}));
}

/* Into a new store, with a new secret and a clock that reads 0, so many seconds after saving. */
static struct store *restore(uint64_t memory, double downtime)
{
    store_free(snapshot.store);
    snapshot.store = new_store(memory);
    store_set_retention(snapshot.store, 0, &retention);
    snapshot.now = 0;
    snapshot.clocks.wall += downtime;
    char secret[256];
    assert_int_equal(getentropy(secret, sizeof secret), 0);
    assert_true(hash_set_cache_secret((struct view){secret, hash_cache_secret().len}));
    snapshot_restore_secret(&dir);
    struct buffer errors = {0};
    assert_true(snapshot_restore(&snapshot, (struct restore_callbacks){on_blob, adopt, find_type},
                                 &errors));
    return snapshot.store;
}

static int open_segment(size_t number)
{
    struct segment_list list;
    assert_true(state_dir_list(&dir, SEGMENT_SAVED, &list, &taken_blob));
    assert_true(number < list.count);
    int file = openat(dir.file, segment_name(list.items[number]).text, O_RDWR);
    free(list.items);
    return file;
}

static void save_mixed_sizes(void)
{
    struct random random = {8};
    for (uint64_t id = 0; id < COUNT; id++) {
        uint64_t size = id % 50 ? log_normal(&random, 1000, 1) : id / 50 * BODY_PART_BYTES;
        put(snapshot.store, (struct item){.id = id, .size = size, .keep = HOUR}, snapshot.now);
    }
    save();
}

static void objects_and_blobs_come_back_once(void **state)
{
    (void)state;
    put(snapshot.store, (struct item){.id = COUNT, .origin = 1, .keep = HOUR}, 0);
    save_mixed_sizes();
    assert_int_equal(count_hits(restore(8 * MB, 1), (struct item){0}, COUNT + 1, 0), COUNT);
    assert_string_equal(buffer_text(&taken_blob), "images=timers");
    assert_int_equal(count_hits(restore(8 * MB, 1), (struct item){0}, COUNT, 0), 0);
}

static void every_field_survives_with_the_downtime_counted(void **state)
{
    (void)state;
    struct call call = {.item = {.variant = "br", .keep = 500, .ghost = 600, .rank = 3}, .now = 4};
    struct object *object = build(snapshot.store, call.item, 4);
    struct freshness freshness = {3, 1.5F, 60, 0.25F, -1, 30, 250, 5};
    store_insert(snapshot.store, object, &freshness, set_residence, &call, 4);
    object_release(snapshot.store, object);
    save();

    enum store_absence absence;
    object = get(restore(MB, 100), (struct item){.variant = "br"}, 0, &absence);
    assert_true(view_equals(object_meta(object).head, HEAD));
    assert_int_equal(object_meta(object).status, 200);
    object_release(snapshot.store, object);
    freshness.received = -107;
    assert_memory_equal(&last_adopted.state.freshness, &freshness, sizeof freshness);
    struct residence kept = put(snapshot.store, call.item, 0).before;
    assert_true(kept.last_request == -106 && kept.keep == 500 && kept.ghost == 600);
    assert_true(kept.rank == 3 && kept.history.bits == 1);
}

static void an_object_whose_timer_ran_out_meanwhile_returns_as_a_ghost(void **state)
{
    (void)state;
    put(snapshot.store, (struct item){.keep = 50, .ghost = 200}, snapshot.now);
    save();
    struct store *store = restore(MB, 100);
    assert_int_equal(store_type_usage(store, 0, 0).objects, 0);
    assert_int_equal(put(store, (struct item){0}, 0).found, FOUND_GHOST);
}

static const struct item GHOST = {.keep = -1, .ghost = 1000};

static uint64_t ghosts_of(uint16_t type)
{
    return store_type_usage(snapshot.store, type, 0).ghosts;
}

static uint64_t count_ghosts_found(struct item item, uint64_t count)
{
    uint64_t found = 0;
    for (item.id = 0; item.id < count; item.id++)
        found += put(snapshot.store, item, 0).found == FOUND_GHOST;
    return found;
}

static void a_ghost_comes_back_whole_with_the_downtime_counted(void **state)
{
    (void)state;
    struct item item = {.variant = "br", .keep = 2, .ghost = 512, .type = 1, .rank = 3};
    put(snapshot.store, item, 4);
    put(snapshot.store, (struct item){.id = 1, .ghost = 100}, 4);
    put(snapshot.store, (struct item){.id = 2, .ghost = 200, .type = 2}, 4);
    store_maintain(snapshot.store, snapshot.now);
    save();
    restore(MB, 100);
    assert_true(ghosts_of(VIDEO_NOW) == 1 && ghosts_of(0) == 1);
    struct call call = put(snapshot.store, item, 0);
    assert_true(call.found == FOUND_GHOST && call.before.last_request == -106);
    assert_true(call.before.keep == 2 && call.before.ghost == 512);
    assert_true(call.before.rank == 3 && call.before.history.bits == 1);
}

static void ghosts_are_found_among_fewer_shards_and_then_among_more(void **state)
{
    (void)state;
    struct item item = GHOST;
    item.variant = "br";
    put_many(snapshot.store, item, 5000, snapshot.now);
    save();
    restore(4 * MB, 1);
    save();
    restore(128 * MB, 1);
    assert_int_equal(count_ghosts_found(item, 5000), 5000);
}

static void ghosts_keep_to_their_part_of_a_smaller_memory(void **state)
{
    (void)state;
    put_many(snapshot.store, (struct item){.id = MB, .size = KB, .keep = HOUR}, 2000, snapshot.now);
    put_many(snapshot.store, GHOST, 10000, snapshot.now);
    save();
    assert_in_range(store_usage(restore(MB, 1)).used, 0, MB);
    assert_in_range(ghosts_of(0), 2000, MB / 16 / 28);
}

static void a_damaged_secret_costs_the_ghosts_and_nothing_else(void **state)
{
    (void)state;
    put_many(snapshot.store, GHOST, 10, snapshot.now);
    put(snapshot.store, (struct item){.id = 10, .variant = "br", .keep = HOUR}, snapshot.now);
    save();
    int file = open_segment(0);
    assert_int_equal(pwrite(file, (char[32]){0}, 32, FRAME_BYTES), 32);
    close(file);
    assert_true(hit(restore(MB, 1), (struct item){.id = 10, .variant = "br"}, 0));
    assert_int_equal(ghosts_of(0), 0);
    assert_string_equal(buffer_text(&taken_blob), "images=timers");
}

static void spare_objects_come_back_as_spare_under_a_floor(void **state)
{
    (void)state;
    store_set_retention(snapshot.store, 0, &FLOOR);
    put_many(snapshot.store, (struct item){.size = KB, .keep = 5}, 30, 0);
    put_many(snapshot.store, (struct item){.id = 30, .size = KB, .keep = 500}, 20, 0);
    store_maintain(snapshot.store, snapshot.now);
    save();
    retention = FLOOR;
    struct store_type_usage usage = store_type_usage(restore(MB, 100), 0, 0);
    assert_true(usage.size == 50 * KB && usage.reserved_size == 20 * KB);
}

static void the_newest_variant_is_still_asked_first(void **state)
{
    (void)state;
    put(snapshot.store, (struct item){.variant = "old", .size = 1, .keep = HOUR}, 0);
    put(snapshot.store, (struct item){.size = 2, .rank = 1, .keep = HOUR}, 1);
    save();
    enum store_absence absence;
    struct object *object = get(restore(MB, 1), (struct item){.variant = "old"}, 0, &absence);
    assert_int_equal(object_size(object), 2);
    object_release(snapshot.store, object);
    assert_int_equal(store_type_usage(snapshot.store, 0, 0).objects, 2);
}

static void a_smaller_memory_keeps_the_most_recently_requested(void **state)
{
    (void)state;
    struct item item = {.size = 10 * KB, .keep = HOUR};
    put_many(snapshot.store, item, 1000, 0);
    count_hits(snapshot.store, item, 50, 1);
    save();
    struct store *store = restore(2 * MB, 1);
    assert_in_range(store_usage(store).used, MB, 2 * MB);
    assert_int_equal(count_hits(store, item, 50, 0), 50);
    item.id = 900;
    assert_int_equal(count_hits(store, item, 100, 0), 100);
}

static void a_changed_byte_costs_one_object_at_most_wherever_it_is(void **state)
{
    (void)state;
    struct random random = {9};
    unsigned losses = 0;
    for (unsigned round = 0; round < 100; round++) {
        save_mixed_sizes();
        int file = open_segment(0);
        off_t at =
            round < 50 ? 4 * round + 240 : (off_t)random_below(&random, lseek(file, 0, SEEK_END));
        char byte;
        assert_int_equal(pread(file, &byte, 1, at), 1);
        byte ^= (char)(1 + random_below(&random, 255));
        assert_int_equal(pwrite(file, &byte, 1, at), 1);
        close(file);
        uint64_t hits = count_hits(restore(8 * MB, 1), (struct item){0}, COUNT, 0);
        assert_in_range(hits, COUNT - 1, COUNT);
        losses += hits < COUNT;
    }
    assert_in_range(losses, 80, 99);
}

static void a_body_may_span_segments_and_is_lost_with_either(void **state)
{
    (void)state;
    struct item item = {.size = 20 * MB, .keep = HOUR};
    put_many(snapshot.store, item, 5, 0);
    save();
    assert_int_equal(count_hits(restore(128 * MB, 1), item, 5, 0), 5);
    save();
    int file = open_segment(0);
    assert_int_equal(ftruncate(file, 50 * MB), 0);
    close(file);
    struct store *store = restore(128 * MB, 1);
    assert_int_equal(count_hits(store, (struct item){0}, 2, 0), 2);
    assert_int_equal(count_hits(store, (struct item){.id = 2}, 2, 0), 0);
    assert_true(hit(store, (struct item){.id = 4}, 0));
}

static void a_body_that_looks_like_records_is_not_read_as_records(void **state)
{
    (void)state;
    put(snapshot.store, (struct item){.id = 1, .keep = HOUR}, 0);
    save();
    char forged[1000];
    int file = open_segment(0);
    struct view body = {forged, (size_t)read(file, forged, sizeof forged)};
    close(file);
    purge(restore(MB, 1), 1, 0);

    struct call call = {.item = {.id = 2, .keep = HOUR}};
    struct key key;
    struct object_meta meta = meta_for(call.item, &key);
    struct object *object = object_draft(snapshot.store, &meta, (int64_t)body.len, 0);
    object_append(snapshot.store, object, body, 0);
    store_insert(snapshot.store, object, &(struct freshness){0}, set_residence, &call, 0);
    object_release(snapshot.store, object);
    save();
    file = open_segment(0);
    assert_int_equal(write(file, (char[400]){0}, 400), 400); /* into the object's record */
    close(file);
    assert_int_equal(store_type_usage(restore(MB, 1), 0, 0).objects, 0);
}

static void no_clock_can_shorten_the_downtime(void **state)
{
    (void)state;
    const struct {
        struct clock_reading now;
        struct downtime expected;
    } cases[] = {
        {{1.8e9 + 30, 5030, 1}, {30, true}},  /* an ordinary restart */
        {{1.8e9 - 900, 5030, 1}, {30, true}}, /* the wall clock was set back */
        {{1.8e9 + 900, 5030, 1}, {900, true}},
        {{1.8e9 + 300, 40, 2}, {300, true}}, /* a reboot */
        {{1.8e9 - 900, 40, 2}, {40, false}},
        {{1.8e9 + 10, 40, 2}, {40, false}},  /* less than the machine has been up */
        {{1.8e9 + 30, 5030, 0}, {30, true}}, /* no boot id */
        {{1.8e9 - 900, 5030, 0}, {30, false}},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct downtime downtime = downtime_between(SAVED_AT, cases[i].now);
        assert_true(downtime.seconds == cases[i].expected.seconds);
        assert_int_equal(downtime.known, cases[i].expected.known);
    }
}

#define TEST(name) cmocka_unit_test_setup_teardown(name, set_up, tear_down)

int main(void)
{
    const struct CMUnitTest tests[] = {
        TEST(objects_and_blobs_come_back_once),
        TEST(every_field_survives_with_the_downtime_counted),
        TEST(an_object_whose_timer_ran_out_meanwhile_returns_as_a_ghost),
        TEST(a_ghost_comes_back_whole_with_the_downtime_counted),
        TEST(ghosts_are_found_among_fewer_shards_and_then_among_more),
        TEST(ghosts_keep_to_their_part_of_a_smaller_memory),
        TEST(a_damaged_secret_costs_the_ghosts_and_nothing_else),
        TEST(spare_objects_come_back_as_spare_under_a_floor),
        TEST(the_newest_variant_is_still_asked_first),
        TEST(a_smaller_memory_keeps_the_most_recently_requested),
        TEST(a_changed_byte_costs_one_object_at_most_wherever_it_is),
        TEST(a_body_may_span_segments_and_is_lost_with_either),
        TEST(a_body_that_looks_like_records_is_not_read_as_records),
        cmocka_unit_test(no_clock_can_shorten_the_downtime),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
