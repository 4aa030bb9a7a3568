#include "base/log.h"
#include "base/units.h"
#include "store/records.h"
#include "store/shard.h"

struct saving {
    const struct snapshot *snapshot;
    snapshot_stamp *stamp;
    struct segment_writer writer;
    uint64_t objects;
};

static struct codec begin_record(struct saving *saving)
{
    return (struct codec){.out = segment_begin_record(&saving->writer)};
}

static void end_record(struct saving *saving, enum record_kind kind)
{
    uint32_t segment = saving->writer.id.number;
    segment_end_record(&saving->writer, kind);
    if (saving->writer.id.number != segment && saving->snapshot->progress)
        saving->snapshot->progress();
}

/* Returns the offset of the next part. */
static uint64_t add_part(struct buffer *out, const struct object *object, uint64_t offset)
{
    uint64_t end = offset + BODY_PART_BYTES;
    for (struct iovec piece; object_read(object, offset, end - offset, &piece, 1);
         offset += piece.iov_len)
        buffer_add(out, (struct view){piece.iov_base, piece.iov_len});
    return offset;
}

static void save_object(struct saving *saving, const struct object *object)
{
    struct object_record record = {
        .serial = saving->objects,
        .size = object_size(object),
        .written = saving->snapshot->clocks,
        .state = object->state,
        .label = object_label(object),
    };
    if (saving->writer.error ||
        !saving->stamp(saving->snapshot->context, &record.label, &record.stamp))
        return;
    shift_state(&record.state, -saving->snapshot->now);
    struct codec codec = begin_record(saving);
    codec_object(&codec, &record);
    struct body_record body = {record.serial, add_part(codec.out, object, 0)};
    end_record(saving, RECORD_OBJECT);

    while (body.offset < record.size && !saving->writer.error) {
        codec = begin_record(saving);
        codec_body(&codec, &body);
        body.offset = add_part(codec.out, object, body.offset);
        end_record(saving, RECORD_BODY);
    }
    saving->objects++;
}

/* A key's variants go with the newest of them, oldest first, so that they come back in order. */
static void save_variants(struct saving *saving, const struct object *object)
{
    struct view key = object_key(object);
    uint64_t hash = object->entry.hash;
    if (first_variant(shard_of(saving->snapshot->store, hash), key, hash) != object)
        return;
    const struct object *variants[STORE_VARIANTS_MAX];
    size_t count = 0;
    for (; object && count < STORE_VARIANTS_MAX;
         object = next_variant(object->entry.next, key, hash))
        variants[count++] = object;
    while (count > 0)
        save_object(saving, variants[--count]);
}

/* In the order of leaving, which restoring then reproduces. */
static void save_queue(struct saving *saving, const struct list *queue)
{
    for (int requested = 0; requested <= 1; requested++) {
        for (struct link *link = queue->first; link; link = link->next) {
            const struct object *object = CONTAINER_OF(link, struct object, link);
            if (object->requested == requested)
                save_variants(saving, object);
        }
    }
}

static void save_records(struct saving *saving, const struct blob *blobs, size_t blob_count)
{
    for (size_t i = 0; i < blob_count; i++) {
        struct codec codec = begin_record(saving);
        struct blob blob = blobs[i];
        codec_blob(&codec, &blob);
        end_record(saving, RECORD_BLOB);
    }
    /* High ranks first, in case the disk fills. */
    const struct ledgers *ledgers = &saving->snapshot->store->ledgers;
    for (unsigned rank = RANK_COUNT; rank-- > 0;)
        for (unsigned type = 0; type < ledgers->count; type++)
            save_queue(saving, &ledgers->types[type].queues[rank]);

    struct codec codec = begin_record(saving);
    CODEC_UNSIGNED(&codec, saving->objects);
    end_record(saving, RECORD_END);
}

bool snapshot_save(const struct snapshot *snapshot, const struct blob *blobs, size_t blob_count,
                   snapshot_stamp *stamp)
{
    struct saving saving = {.snapshot = snapshot, .stamp = stamp};
    segment_writer_start(&saving.writer, snapshot->dir->file);
    save_records(&saving, blobs, blob_count);
    bool whole = segment_writer_finish(&saving.writer);

    struct unit_text size = format_size((double)saving.writer.total_bytes);
    if (whole)
        log_info("saved %ju objects (%s) in %s", (uintmax_t)saving.objects, size.text,
                 snapshot->dir->path);
    else
        log_error("cannot save all of the cache in %s: %s; the next start gets the %s written",
                  snapshot->dir->path, strerror(saving.writer.error), size.text);
    return whole;
}
