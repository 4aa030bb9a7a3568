/* What one run saves for the next. Random bytes would stop at the first checksum, so the input is
 * XORed into state that today's code has written; that also keeps the seeds from going stale. */
#include <stdlib.h>
#include <unistd.h>

#include "base/hash.h"
#include "store/records.h"
#include "store/segment.h"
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

static void add_payload(struct codec *codec, enum record_kind kind)
{
    struct object_record object = {
        .size = 8,
        .written = saved_at,
        .state = {{.keep = 60, .ghost = 120}, {.lifetime = 60}},
        .label = {VIEW("http://a/"), VIEW(""), VIEW("A: b\r\n"), .status = 200},
    };
    if (kind == RECORD_OBJECT)
        codec_object(codec, &object);
    else if (kind == RECORD_BODY)
        codec_body(codec, &(struct body_record){.offset = 4});
    else if (kind == RECORD_BLOB)
        codec_blob(codec, &(struct blob){VIEW("name"), VIEW("bytes")});
    buffer_add(codec->out, kind == RECORD_END ? VIEW("\1\0\0\0\0\0\0\0") : VIEW("body"));
}

/* What the records leave of the input follows them as it is, behind the segment's marker. */
static void write_segment(int directory, struct view input)
{
    struct segment_writer writer;
    segment_writer_start(&writer, directory, SEGMENT_SAVED, 0);
    writer.id.marker = 1;
    for (enum record_kind kind = RECORD_OBJECT; kind <= RECORD_END; kind++) {
        struct buffer *payload = segment_begin_record(&writer);
        size_t start = payload->len;
        add_payload(&(struct codec){.out = payload}, kind);
        mix_in(payload, start, &input);
        segment_end_record(&writer, kind);
    }
    codec_number(&(struct codec){.out = &writer.pending}, writer.id.marker,
                 sizeof writer.id.marker);
    buffer_add(&writer.pending, input);
    CHECK(segment_writer_finish(&writer));
}

static void take_blob(void *context, struct blob blob)
{
    (void)context;
    hash_stable(blob.bytes, hash_stable(blob.name, 0));
}

static bool adopt(void *context, struct saved_object *object)
{
    (void)context;
    object->label.hash = hash_keyed(object->label.key);
    return true;
}

static char directory_path[] = "/tmp/ttlproxy-fuzz-XXXXXX";

static void remove_directory(void)
{
    rmdir(directory_path);
}

void fuzz_saved_state(struct view input)
{
    static struct state_dir dir;
    struct buffer errors = {0};
    if (!dir.path) {
        CHECK(mkdtemp(directory_path) && state_dir_open(&dir, directory_path, &errors));
        atexit(remove_directory);
    }
    write_segment(dir.file, input);
    struct store *store = store_new((struct store_limits){4 << 20, 1 << 20});
    struct snapshot snapshot = {.dir = &dir, .store = store, .now = 10, .clocks = saved_at};
    CHECK(snapshot_restore(&snapshot, (struct snapshot_taker){take_blob, adopt}, &errors));
    struct store_type_usage usage = store_type_usage(store, 0, snapshot.now);
    CHECK(input.len > 0 ? usage.objects <= 1 : usage.size == 8);
    store_maintain(store, snapshot.now + 1);
    store_maintain(store, snapshot.now + 1000);
    store_free(store);
}
