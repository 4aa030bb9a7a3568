/* The disk tier on real files, with its own threads. The linker sends four calls here, so that a
 * test can move the clocks, need not sit through the threads' pauses, and can make writes fail. */
#include <errno.h>
#include <event2/event.h>
#include <fcntl.h>
#include <pthread.h>
#include <stdatomic.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/clock.h"
#include "base/hash.h"
#include "store/disk.h"
#include "store/format/records.h"

#define KEY_HASH(id, key) hash_cache_key(key)
#include "fixture.h"

static atomic_int skipped_seconds;
static atomic_bool writes_fail, deletions_fail;

// NOLINTBEGIN(bugprone-reserved-identifier): the linker's names
#define WRAP(type, name, parameters) \
    type __real_##name parameters;   \
    type __wrap_##name parameters;   \
    type __wrap_##name parameters

WRAP(int, clock_gettime, (clockid_t clock, struct timespec *time))
{
    int result = __real_clock_gettime(clock, time);
    time->tv_sec += skipped_seconds;
    return result;
}

/* Ends after a millisecond or two, as any wait may. */
WRAP(int, pthread_cond_clockwait,
     (pthread_cond_t * condition, pthread_mutex_t *lock, clockid_t clock,
      const struct timespec *end))
{
    (void)clock, (void)end;
    struct timespec soon;
    __real_clock_gettime(CLOCK_REALTIME, &soon);
    soon.tv_nsec += 1000000;
    soon.tv_sec += soon.tv_nsec / 1000000000;
    soon.tv_nsec %= 1000000000;
    return pthread_cond_timedwait(condition, lock, &soon);
}

WRAP(ssize_t, write, (int file, const void *bytes, size_t count))
{
    struct stat status;
    if (!writes_fail || file <= STDERR_FILENO || fstat(file, &status) || !S_ISREG(status.st_mode))
        return __real_write(file, bytes, count);
    errno = ENOSPC;
    return -1;
}

WRAP(int, unlinkat, (int directory, const char *name, int flags))
{
    if (!deletions_fail)
        return __real_unlinkat(directory, name, flags);
    errno = EIO;
    return -1;
}
// NOLINTEND(bugprone-reserved-identifier)

/* The bound only turns a hang into a failure. */
#define AWAIT(condition)                                         \
    for (unsigned waits = 0; !(condition); waits++, usleep(200)) \
    assert_true(waits < 150000)

static const struct item SMALL = {.size = 10 * KB, .keep = HOUR, .ghost = HOUR};

static struct state_dir dir;
static struct store *store;
static struct disk *disk;
static struct event_base *base;
static struct mailbox *mailbox;
static struct buffer errors, blobs;
static uint64_t memory_limit, disk_limit;
static bool adopts;
static struct object_state adopted_state; /* the last */

static double now(void)
{
    return clock_monotonic();
}

static struct item small(uint64_t id)
{
    struct item item = SMALL;
    item.id = id;
    return item;
}

static bool on_blob(void *context, struct blob blob)
{
    (void)context;
    buffer_printf(&blobs, "%.*s=%.*s;", VIEW_ARGS(blob.name), VIEW_ARGS(blob.bytes));
    return adopts;
}

static bool adopt(void *context, struct saved_object *object)
{
    (void)context;
    object->meta.hash = hash_cache_key(object->meta.key);
    adopted_state = object->state;
    return adopts;
}

static struct snapshot snapshot_now(void)
{
    return (struct snapshot){
        .dir = &dir, .store = store, .now = now(), .clocks = clock_reading_now()};
}

static void start(void)
{
    store = new_store(memory_limit);
    buffer_clear(&blobs);
    struct snapshot from = snapshot_now();
    disk = disk_open(&from, disk_limit, (struct restore_callbacks){on_blob, adopt, NULL}, &errors);
    assert_non_null(disk);
}

static void stop(void)
{
    disk_close(disk);
    store_free(store);
    disk = NULL;
    store = NULL;
}

static enum durability commit(void)
{
    uint64_t ticket = disk_commit(disk);
    AWAIT(disk_durability(disk, ticket) != DURABILITY_PENDING);
    return disk_durability(disk, ticket);
}

/* Nothing that stopping would write or delete reaches the files. */
static void crash(void)
{
    deletions_fail = writes_fail = true;
    stop();
    deletions_fail = writes_fail = false;
}

static void commit_and_crash(void)
{
    assert_int_equal(commit(), DURABILITY_REACHED);
    crash();
}

static int set_up(void **state)
{
    (void)state;
    char path[] = P_tmpdir "/ttlproxy-test-XXXXXX";
    memory_limit = 4 * MB;
    disk_limit = 64 * MB;
    adopts = true;
    base = event_base_new();
    mailbox = mailbox_new(base);
    if (!mailbox || !mkdtemp(path) || !state_dir_open(&dir, path, &errors))
        return 1;
    start();
    return 0;
}

/* The directory can be removed only if disk_discard() has emptied it. */
static int tear_down(void **state)
{
    (void)state;
    deletions_fail = writes_fail = false;
    stop();
    int failed = !disk_discard(&dir, &errors) || rmdir(dir.path);
    state_dir_close(&dir);
    mailbox_free(mailbox);
    event_base_free(base);
    buffer_free(&errors);
    buffer_free(&blobs);
    return failed;
}

static struct object *find(struct item item)
{
    enum store_absence absence;
    return get(store, item, now(), &absence);
}

static bool is_stub(uint64_t id)
{
    struct object *object = find((struct item){.id = id});
    bool stub = object && object_is_stub(object);
    object_release(store, object);
    return stub;
}

static void note_delivery(void *context)
{
    *(bool *)context = true;
}

static struct object *read_in_background(struct object *stub)
{
    bool delivered = false;
    struct letter letter = {.deliver = note_delivery, .context = &delivered};
    struct disk_read *read = disk_read_start(disk, stub, mailbox, &letter);
    assert_non_null(read);
    AWAIT(event_base_loop(base, EVLOOP_NONBLOCK) >= 0 && delivered);
    assert_true(disk_read_is_over(read));
    return disk_read_end(disk, read, false);
}

/* A request, from memory or disk, that leaves the timers alone. What it gets must be right. */
static bool served(uint64_t id)
{
    struct object *object = find((struct item){.id = id});
    if (object && object_is_stub(object)) {
        struct object *stub = object;
        object = read_in_background(stub);
        assert_true(!object || object_size(object) == object_size(stub));
        object_release(store, stub);
    }
    assert_true(!object || (id_of(object) == id && body_is_right(object)));
    object_release(store, object);
    return object != NULL;
}

static uint64_t count_served(uint64_t first, uint64_t count)
{
    uint64_t hits = 0;
    for (uint64_t id = first; id < first + count; id++)
        hits += served(id);
    return hits;
}

struct comparison {
    const struct object *with;
    bool same;
};

static bool compare(void *context, const struct object *object, struct object_state *state)
{
    (void)state;
    struct comparison *comparison = context;
    comparison->same = object_same(object, comparison->with);
    return false;
}

/* A request. Two copies of an object count as the same only once the disk has its body. */
static bool is_on_disk(struct item item)
{
    struct object *object = find(item);
    struct object_meta meta = object_meta(object);
    struct object *copy = object_with_meta(store, object, &meta, now());
    assert_non_null(copy);
    struct comparison comparison = {copy, false};
    store_sweep_key(store, meta.key, meta.hash, compare, &comparison, now());
    object_release(store, copy);
    object_release(store, object);
    return comparison.same;
}

static void write_one(struct item item)
{
    put(store, item, now());
    AWAIT(is_on_disk(item));
}

static void write_many(struct item item, uint64_t count)
{
    for (uint64_t end = item.id + count; item.id < end; item.id++)
        write_one(item);
}

static size_t count_files(enum segment_kind kind)
{
    struct segment_list list;
    assert_true(state_dir_list(&dir, kind, &list, &errors));
    free(list.items);
    return list.count;
}

static struct segment_id first_file(enum segment_kind kind)
{
    struct segment_list list;
    assert_true(state_dir_list(&dir, kind, &list, &errors) && list.count > 0);
    struct segment_id id = list.items[0];
    free(list.items);
    return id;
}

struct damage {
    enum record_kind kind;
    off_t end; /* of the last record read */
    char last_byte;
};

static bool seek_record(void *context, struct record record)
{
    struct damage *damage = context;
    damage->end += FRAME_BYTES + (off_t)record.payload.len;
    damage->last_byte = record.payload.data[record.payload.len - 1];
    return record.kind != damage->kind;
}

/* Changes the last byte of the first record of a kind. */
static void damage(enum segment_kind segment, enum record_kind kind)
{
    struct segment_id id = first_file(segment);
    struct damage damage = {.kind = kind};
    segment_scan(&dir, id, seek_record, &damage);
    int file = openat(dir.file, segment_name(id).text, O_WRONLY);
    assert_int_equal(pwrite(file, &(char){(char)~damage.last_byte}, 1, damage.end - 1), 1);
    close(file);
}

static void a_body_is_written_at_its_second_request(void **state)
{
    (void)state;
    put_many(store, SMALL, 3, now());
    assert_true(served(1));
    AWAIT(disk_usage(disk).objects == 1);
    assert_int_equal(disk_usage(disk).size, SMALL.size);
    stop();
    start();
    assert_true(!served(0) && served(1) && !served(2));
}

static void a_miss_that_finds_the_ghost_of_an_eviction_is_a_second_request(void **state)
{
    (void)state;
    struct item item = {.size = 100 * KB, .keep = HOUR};
    put_many(store, item, 60, now());
    assert_false(served(0));
    assert_int_equal(disk_usage(disk).objects, 0);
    assert_int_equal(put(store, item, now()).found, FOUND_GHOST);
    AWAIT(disk_usage(disk).objects == 1);
}

static void full_memory_leaves_stubs_whose_bodies_are_read_back(void **state)
{
    (void)state;
    write_many((struct item){.size = 200 * KB, .keep = HOUR}, 40);
    assert_true(is_stub(0));
    assert_true(served(0));
    assert_false(is_stub(0));
    assert_int_equal(count_served(0, 40), 40);
    assert_int_equal(store_type_usage(store, 0, now()).evictions, 0);
    assert_int_equal(store_type_usage(store, 0, now()).size, 40 * 200 * KB);
    assert_in_range(store_usage(store).used, 0, memory_limit);
}

static void bodies_of_every_shape_outlast_a_stop(void **state)
{
    (void)state;
    const uint64_t sizes[] = {0, 1, 16 * KB, 25000, BODY_PART_BYTES, BODY_PART_BYTES + 1, MB + 7};
    for (size_t i = 0; i < COUNT_OF(sizes); i++)
        write_one((struct item){.id = i, .size = sizes[i], .keep = HOUR, .unknown_length = i % 2});
    stop();
    start();
    for (size_t i = 0; i < COUNT_OF(sizes); i++)
        assert_true(is_stub(i) && served(i));
}

static void a_loaded_body_is_found_for_its_stub_unless_that_was_purged(void **state)
{
    (void)state;
    write_one(SMALL);
    stop();
    start();
    struct object *stub = find(SMALL);
    /* Not every file system can read without waiting. */
    struct object *loaded = disk_read_nowait(disk, stub, now());
    loaded = loaded ? loaded : read_in_background(stub);
    struct object_meta meta = object_meta(stub);
    struct store_query query = {.key = meta.key, .hash = meta.hash, .loaded = loaded};
    enum store_absence absence;
    assert_ptr_equal(store_lookup(store, &query, now(), &absence), loaded);
    assert_true(body_is_right(loaded) && !is_stub(0));
    purge(store, 0, now());
    assert_null(store_lookup(store, &query, now(), &absence));
    assert_null(read_in_background(stub));
    object_release(store, loaded);
    object_release(store, loaded);
    object_release(store, stub);
}

static void new_metadata_needs_no_second_body(void **state)
{
    (void)state;
    write_one((struct item){.size = MB, .keep = HOUR});
    struct object *old = find(SMALL);
    struct object_meta meta = object_meta(old);
    meta.status = 203;
    struct object *renewed = object_with_meta(store, old, &meta, now());
    store_insert_as(store, renewed, &(struct object_state){.residence = {now(), HOUR}}, now());
    object_release(store, renewed);
    object_release(store, old);
    commit_and_crash();
    start();
    assert_in_range(disk_usage(disk).used, MB, MB + 10 * KB);
    struct object *stub = find(SMALL);
    assert_int_equal(object_meta(stub).status, 203);
    object_release(store, stub);
    assert_true(served(0));
}

static void a_damaged_body_is_a_miss_and_costs_no_other(void **state)
{
    (void)state;
    write_many(SMALL, 3);
    stop();
    damage(SEGMENT_BODIES, RECORD_BODY);
    start();
    assert_true(is_stub(0) && !served(0) && !is_stub(0));
    assert_int_equal(disk_usage(disk).errors, 1);
    assert_int_equal(count_served(1, 2), 2);
}

static void a_segment_that_is_cut_short_costs_what_it_lost(void **state)
{
    (void)state;
    write_many(SMALL, 4);
    stop();
    int file = openat(dir.file, segment_name(first_file(SEGMENT_BODIES)).text, O_WRONLY);
    assert_int_equal(ftruncate(file, 25 * KB), 0);
    close(file);
    start();
    assert_int_equal(disk_usage(disk).objects, 2);
    assert_int_equal(count_served(0, 2), 2);
}

static void a_full_disk_drops_its_oldest_segments(void **state)
{
    (void)state;
    stop();
    disk_limit = 2 * MB;
    memory_limit = MB;
    start();
    write_many((struct item){.size = 70 * KB, .keep = HOUR}, 50);
    assert_in_range(disk_usage(disk).used, MB, disk_limit + 10 * KB); /* the journal's latest */
    assert_true(disk_usage(disk).fullness > 0.9);
    assert_int_equal(count_served(0, 20), 0);
    assert_int_equal(count_served(25, 25), 25);
    assert_int_equal(store_type_usage(store, 0, now()).evictions, 50 - disk_usage(disk).objects);
}

static void a_body_over_a_quarter_of_the_disk_is_not_written(void **state)
{
    (void)state;
    stop();
    disk_limit = MB;
    start();
    put(store, (struct item){.id = 1, .size = MB / 4 + 1, .keep = HOUR}, now());
    assert_true(served(1));
    write_one((struct item){.size = MB / 4, .keep = HOUR});
    assert_int_equal(disk_usage(disk).size, MB / 4);
}

static void segments_are_deleted_when_their_objects_have_expired(void **state)
{
    (void)state;
    write_many((struct item){.size = MB, .keep = 60}, 4);
    assert_int_equal(count_files(SEGMENT_BODIES), 2);
    skipped_seconds += 61;
    maintain_for(store, now(), 0.1);
    assert_int_equal(disk_usage(disk).objects, 0);
    AWAIT(count_files(SEGMENT_BODIES) == 0);
}

static void a_committed_removal_outlasts_a_crash(void **state)
{
    (void)state;
    write_many(SMALL, 3);
    purge(store, 1, now());
    commit_and_crash();
    start();
    assert_true(served(0) && !served(1) && served(2));
}

static bool make_stale(void *context, const struct object *object, struct object_state *state)
{
    (void)context, (void)object;
    state->freshness.flags |= FRESHNESS_STRICT;
    return false;
}

static void a_committed_soft_purge_outlasts_a_crash(void **state)
{
    (void)state;
    write_one(SMALL);
    for (struct store_cursor cursor = {0}; store_sweep(store, &cursor, make_stale, NULL, now());)
        continue;
    commit_and_crash();
    start();
    assert_int_equal(adopted_state.freshness.flags, FRESHNESS_STRICT);
    assert_true(served(0));
}

static void time_spent_down_counts_against_the_timers(void **state)
{
    (void)state;
    write_one((struct item){.id = 0, .keep = 100});
    write_one((struct item){.id = 1, .keep = 1000});
    commit_and_crash();
    skipped_seconds += 500;
    start();
    assert_in_range(now() - adopted_state.freshness.received, 499, 560);
    assert_true(!served(0) && served(1));
}

static void a_deadline_that_hits_have_moved_outlasts_a_crash(void **state)
{
    (void)state;
    struct item item = {.keep = 100};
    write_one(item);
    skipped_seconds += 90;
    assert_true(hit(store, item, now()));
    skipped_seconds += 20;
    store_maintain(store, now());
    commit_and_crash();
    start();
    assert_true(served(0));
}

static void a_damaged_entry_costs_its_object(void **state)
{
    (void)state;
    write_many(SMALL, 3);
    commit_and_crash();
    damage(SEGMENT_INDEX, RECORD_ENTRY);
    start();
    assert_true(!served(0) && served(1) && served(2));
}

static void a_damaged_removal_costs_all_that_came_before_it(void **state)
{
    (void)state;
    write_many(SMALL, 2);
    purge(store, 0, now());
    write_one(small(2));
    commit_and_crash();
    damage(SEGMENT_INDEX, RECORD_REMOVAL);
    start();
    assert_true(!served(0) && !served(1) && served(2));
}

static void an_object_that_one_start_refused_is_gone_for_the_next(void **state)
{
    (void)state;
    write_one(SMALL);
    write_one(small(1));
    stop();
    adopts = false;
    start();
    assert_int_equal(disk_usage(disk).objects, 0);
    commit_and_crash();
    adopts = true;
    start();
    assert_int_equal(count_served(0, 2), 0);
}

static void a_long_journal_is_compacted_and_loses_nothing(void **state)
{
    (void)state;
    stop();
    disk_limit = MB;
    start();
    write_many(SMALL, 3);
    purge(store, 1, now());
    commit();
    uint32_t first = first_file(SEGMENT_INDEX).number;
    static const char filler[KB];
    for (unsigned i = 0; i < 100; i++)
        disk_put_blob(disk, (struct blob){VIEW("filler"), {filler, sizeof filler}});
    disk_put_blob(disk, (struct blob){VIEW("filler"), VIEW("last")});
    AWAIT(first_file(SEGMENT_INDEX).number > first && disk_usage(disk).used < 70 * KB);
    commit_and_crash();
    start();
    assert_true(served(0) && !served(1) && served(2));
    assert_string_equal(buffer_text(&blobs), "filler=last;");
}

static void the_last_blob_of_each_name_outlasts_a_crash_and_a_stop(void **state)
{
    (void)state;
    disk_put_blob(disk, (struct blob){VIEW("a"), VIEW("1")});
    disk_put_blob(disk, (struct blob){VIEW("b"), VIEW("2")});
    disk_put_blob(disk, (struct blob){VIEW("a"), VIEW("3")});
    commit_and_crash();
    start();
    assert_string_equal(buffer_text(&blobs), "b=2;a=3;");
    stop();
    start();
    assert_string_equal(buffer_text(&blobs), "b=2;a=3;");
}

static void a_blob_that_one_start_has_no_use_for_is_dropped(void **state)
{
    (void)state;
    disk_put_blob(disk, (struct blob){VIEW("a"), VIEW("1")});
    stop();
    adopts = false;
    start();
    stop();
    start();
    assert_int_equal(blobs.len, 0);
}

static void blobs_that_outweigh_the_queue_and_a_segment_are_written_once(void **state)
{
    (void)state;
    stop();
    disk_limit = 8 * MB;
    start();
    static const char filler[KB];
    for (unsigned i = 0; i < KB; i++) {
        char name[8];
        snprintf(name, sizeof name, "%04u", i);
        disk_put_blob(disk, (struct blob){view_of(name), {filler, sizeof filler}});
        if (i % 128 == 127)
            commit();
    }
    assert_in_range(disk_usage(disk).bytes_written, MB, 1.1 * MB);
    assert_in_range(store_usage(store).used, MB, 1.3 * MB);
    stop();
    start();
    assert_int_equal(blobs.len, KB * strlen("0000=;"));
}

static void a_failed_write_leaves_the_object_in_memory_and_is_tried_again(void **state)
{
    (void)state;
    writes_fail = true;
    put(store, SMALL, now());
    assert_true(served(0));
    AWAIT(disk_usage(disk).errors > 0);
    assert_true(served(0));
    assert_int_equal(disk_usage(disk).objects, 0);
    writes_fail = false;
    AWAIT(is_on_disk(SMALL));
}

static void a_journal_that_cannot_be_written_is_deleted_and_later_rewritten(void **state)
{
    (void)state;
    write_many(SMALL, 2);
    commit();
    writes_fail = true;
    purge(store, 0, now());
    assert_int_equal(commit(), DURABILITY_REACHED);
    assert_int_equal(count_files(SEGMENT_INDEX), 0);
    writes_fail = false;
    skipped_seconds += 6;
    AWAIT(count_files(SEGMENT_INDEX) == 1);
    commit_and_crash();
    start();
    assert_true(!served(0) && served(1));
}

static void a_commit_fails_if_the_journal_can_be_neither_written_nor_deleted(void **state)
{
    (void)state;
    write_one(SMALL);
    commit();
    deletions_fail = writes_fail = true;
    purge(store, 0, now());
    assert_int_equal(commit(), DURABILITY_FAILED);
}

static bool no_type(void *context, uint16_t type, struct blob *blob)
{
    (void)context, (void)type, (void)blob;
    return false;
}

static bool any_digest(void *context, const struct object_meta *meta, uint64_t *config_digest)
{
    (void)context, (void)meta;
    *config_digest = 0;
    return true;
}

static void a_snapshot_takes_only_what_the_disk_lacks(void **state)
{
    (void)state;
    write_one(SMALL);
    put(store, small(1), now());
    disk_close(disk);
    struct snapshot snapshot = snapshot_now();
    assert_true(snapshot_save(&snapshot, (struct save_callbacks){no_type, any_digest}));
    store_free(store);
    start();
    snapshot = snapshot_now();
    assert_true(
        snapshot_restore(&snapshot, (struct restore_callbacks){on_blob, adopt, NULL}, &errors));
    assert_true(is_stub(0) && !is_stub(1));
    assert_int_equal(count_served(0, 2), 2);
}

#define TEST(name) cmocka_unit_test_setup_teardown(name, set_up, tear_down)

int main(void)
{
    const struct CMUnitTest tests[] = {
        TEST(a_body_is_written_at_its_second_request),
        TEST(a_miss_that_finds_the_ghost_of_an_eviction_is_a_second_request),
        TEST(full_memory_leaves_stubs_whose_bodies_are_read_back),
        TEST(bodies_of_every_shape_outlast_a_stop),
        TEST(a_loaded_body_is_found_for_its_stub_unless_that_was_purged),
        TEST(new_metadata_needs_no_second_body),
        TEST(a_damaged_body_is_a_miss_and_costs_no_other),
        TEST(a_segment_that_is_cut_short_costs_what_it_lost),
        TEST(a_full_disk_drops_its_oldest_segments),
        TEST(a_body_over_a_quarter_of_the_disk_is_not_written),
        TEST(segments_are_deleted_when_their_objects_have_expired),
        TEST(a_committed_removal_outlasts_a_crash),
        TEST(a_committed_soft_purge_outlasts_a_crash),
        TEST(time_spent_down_counts_against_the_timers),
        TEST(a_deadline_that_hits_have_moved_outlasts_a_crash),
        TEST(a_damaged_entry_costs_its_object),
        TEST(a_damaged_removal_costs_all_that_came_before_it),
        TEST(an_object_that_one_start_refused_is_gone_for_the_next),
        TEST(a_long_journal_is_compacted_and_loses_nothing),
        TEST(the_last_blob_of_each_name_outlasts_a_crash_and_a_stop),
        TEST(a_blob_that_one_start_has_no_use_for_is_dropped),
        TEST(blobs_that_outweigh_the_queue_and_a_segment_are_written_once),
        TEST(a_failed_write_leaves_the_object_in_memory_and_is_tried_again),
        TEST(a_journal_that_cannot_be_written_is_deleted_and_later_rewritten),
        TEST(a_commit_fails_if_the_journal_can_be_neither_written_nor_deleted),
        TEST(a_snapshot_takes_only_what_the_disk_lacks),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
