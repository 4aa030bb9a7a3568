/* What one run saves for the next. Random bytes would stop at the first checksum, so the input is
 * XORed into state that today's code has written; that also keeps the seeds from going stale. */
#include <math.h>
#include <stdlib.h>
#include <unistd.h>

#include "base/hash.h"
#include "policy/policy.h"
#include "store/disk.h"
#include "store/format/records.h"
#include "store/format/segment.h"
#include "targets.h"

static const struct clock_reading saved_at = {FUZZ_NOW, 100, 1};

/* Uses up as much of `input` as there are bytes from `start` on. */
static void mix_in(struct buffer *bytes, size_t start, struct view *input)
{
    struct view mask = view_head(*input, bytes->len - start);
    for (size_t i = 0; i < mask.len; i++)
        bytes->data[start + i] ^= mask.data[i];
    *input = view_skip(*input, mask.len);
}

static void add_object(struct codec *codec, uint64_t serial, struct view key)
{
    write_object_record(codec,
                        (struct object_record){
                            .serial = serial,
                            .size = 8,
                            .written = saved_at,
                            .state = {{.keep = 60, .ghost = 120}, {.lifetime = 60}},
                            .meta = {key, VIEW(""), VIEW("A: b\r\n"), .status = 200},
                        },
                        0);
}

static void add_ghosts(struct codec *codec)
{
    codec_ghosts_heading(codec, &(struct ghosts_heading){hash_cache_key(VIEW("")), saved_at});
    for (uint32_t i = 0; i < 2; i++)
        codec_ghost(codec, &(struct ghost_record){.fingerprint = i, .residence.ghost = 60});
}

static void add_payload(struct codec *codec, enum record_kind kind)
{
    if (kind >= RECORD_ENTRY && kind <= RECORD_MARK)
        codec_number(codec, (kind > RECORD_CHANGE) + (kind > RECORD_REMOVAL), sizeof(uint64_t));
    if (kind == RECORD_OBJECT)
        add_object(codec, 0, VIEW("http://a/"));
    else if (kind == RECORD_ENTRY || kind == RECORD_CHANGE)
        add_object(codec, body_serial(1, 0), view_of(kind == RECORD_ENTRY ? "a" : "b"));
    else if (kind == RECORD_BODY)
        codec_body(codec, &(struct body_record){.offset = 4});
    else if (kind == RECORD_REMOVAL)
        codec_removal(codec, &(struct object_meta){.key = VIEW("b")});
    else if (kind == RECORD_BLOB || kind == RECORD_INDEX_BLOB)
        codec_blob(codec, &(struct blob){VIEW("name"), VIEW("bytes")});
    else if (kind == RECORD_END)
        codec_number(codec, 1, sizeof(uint64_t));
    else if (kind == RECORD_TYPE_NAMES)
        codec_text(codec, &VIEW("name"));
    else if (kind == RECORD_GHOSTS)
        add_ghosts(codec);
    if (kind <= RECORD_BODY)
        buffer_add(codec->out, VIEW("body"));
}

/* A 0 ends `kinds`. What the records leave of the input follows them as it is, behind the segment's
 * marker. */
static void write_segment(int directory, enum segment_kind segment, const enum record_kind *kinds,
                          struct view input)
{
    struct segment_writer writer;
    segment_writer_start(&writer, directory, segment, 1);
    writer.id.marker = 1;
    for (enum record_kind kind; (kind = *kinds++);) {
        struct buffer *payload = segment_begin_record(&writer);
        size_t start = payload->len;
        add_payload(&(struct codec){.out = payload}, kind);
        mix_in(payload, start, &input);
        segment_end_record(&writer, kind);
    }
    if (input.len > 0)
        codec_number(&(struct codec){.out = &writer.pending}, writer.id.marker,
                     sizeof writer.id.marker);
    buffer_add(&writer.pending, input);
    CHECK(segment_writer_finish(&writer));
}

static bool on_blob(void *context, struct blob blob)
{
    (void)context;
    return hash_stable(blob.bytes, hash_stable(blob.name, 0)) % 2;
}

static uint16_t find_type(void *context, struct view name)
{
    (void)context;
    return view_equals(name, VIEW("name"));
}

static bool adopt(void *context, struct saved_object *object)
{
    (void)context;
    object->meta.hash = hash_cache_key(object->meta.key);
    return true;
}

static const struct restore_callbacks callbacks = {on_blob, adopt, find_type};

/* In memory, since each run flushes the directory. */
static char directory_path[] = "/dev/shm/ttlproxy-fuzz-XXXXXX";

static void remove_directory(void)
{
    rmdir(directory_path);
}

/* An empty store, and an empty directory. */
static struct snapshot begin_start(void)
{
    static struct state_dir dir;
    if (!dir.path) {
        CHECK(mkdtemp(directory_path) && state_dir_open(&dir, directory_path, &(struct buffer){0}));
        atexit(remove_directory);
    }
    struct store *store = store_new((struct store_limits){4 << 20, 1 << 20});
    return (struct snapshot){.dir = &dir, .store = store, .now = 10, .clocks = saved_at};
}

static void let_time_pass(const struct snapshot *snapshot)
{
    store_maintain(snapshot->store, snapshot->now + 1);
    store_maintain(snapshot->store, snapshot->now + 1000);
}

void fuzz_saved_state(struct view input)
{
    struct snapshot snapshot = begin_start();
    struct buffer errors = {0};
    static const enum record_kind kinds[] = {
        RECORD_OBJECT, RECORD_BODY, RECORD_BLOB, RECORD_END, RECORD_TYPE_NAMES, RECORD_GHOSTS, 0};
    write_segment(snapshot.dir->file, SEGMENT_SAVED, kinds, input);
    CHECK(snapshot_restore(&snapshot, callbacks, &errors));
    struct store_type_usage usage = store_type_usage(snapshot.store, 0, snapshot.now);
    CHECK(input.len > 0 ? usage.objects <= 1 : usage.size == 8);
    CHECK(input.len > 0 || store_type_usage(snapshot.store, 1, snapshot.now).ghosts == 2);
    let_time_pass(&snapshot);
    store_free(snapshot.store);
}

void fuzz_disk_index(struct view input)
{
    struct snapshot snapshot = begin_start();
    struct buffer errors = {0};
    static const enum record_kind bodies[] = {RECORD_OBJECT, RECORD_BODY, 0};
    static const enum record_kind index[] = {RECORD_ENTRY,      RECORD_CHANGE, RECORD_REMOVAL,
                                             RECORD_INDEX_BLOB, RECORD_MARK,   0};
    write_segment(snapshot.dir->file, SEGMENT_BODIES, bodies, VIEW(""));
    write_segment(snapshot.dir->file, SEGMENT_INDEX, index, input);
    struct disk *disk = disk_open(&snapshot, 16 << 20, callbacks, &errors);
    CHECK(disk && disk_usage(disk).objects <= 2);
    CHECK(input.len > 0 || disk_usage(disk).size == 8);
    let_time_pass(&snapshot);
    disk_close(disk);
    store_free(snapshot.store);
    CHECK(disk_discard(snapshot.dir, &errors));
}

static void request_objects(struct policy *policy, int count)
{
    struct residence residences[20] = {0};
    struct policy_local *local = policy_local_new(policy);
    for (int i = 0; i < count; i++) {
        size_t object = hash_mix(i) % COUNT_OF(residences);
        struct residence *residence = &residences[object];
        bool hit = residence->last_request + residence->keep > i;
        struct policy_event event = {
            hash_mix(object), hit ? FOUND_OBJECT : FOUND_NOTHING, hit, hit, false, 100, 100, 300};
        policy_request(local, &event, residence, i);
        CHECK(residence->keep >= 0 && isfinite(residence->keep) && isfinite(residence->ghost));
        if (i % 16 == 0) {
            policy_fold(policy, local, &(struct policy_pressure){0}, i);
            policy_learn(policy);
        }
    }
    policy_local_free(local);
}

static struct view learnt_under(enum policy_kind kind)
{
    static struct buffer learnt[POLICY_FIXED];
    if (learnt[kind].len == 0) {
        struct policy *policy = policy_new(
            &(struct policy_settings){kind, .target_ohr = 0.5, .max_ttl = 1e5, .stages = 2});
        request_objects(policy, 5000);
        policy_save(policy, &learnt[kind]);
        policy_free(policy);
    }
    return buffer_view(&learnt[kind]);
}

/* The first byte picks the policy, its targets, and whether the rest stands by itself. */
void fuzz_learnt_timers(struct view input)
{
    unsigned choice = input.len > 0 ? (unsigned char)input.data[0] : 0;
    struct policy_settings settings = {.kind = choice % POLICY_FIXED, .max_ttl = 1e5, .stages = 2};
    choice /= POLICY_FIXED;
    *(choice & 1 ? &settings.target_bhr : &settings.target_ohr) = choice & 2 ? 0 : 0.5;
    settings.target_size = choice & 4 ? 1000 : 0;

    struct buffer saved = {0};
    struct view rest = view_skip(input, 1);
    if (!(choice & 8))
        buffer_add(&saved, learnt_under(settings.kind));
    mix_in(&saved, 0, &rest);
    buffer_add(&saved, rest);
    struct policy *policy = policy_new(&settings);
    if (policy_restore(policy, buffer_view(&saved), 0))
        request_objects(policy, 50);
    else
        CHECK(input.len > 1 || choice & 8);
    policy_free(policy);
    buffer_free(&saved);
}
