#include "base/log.h"
#include "base/units.h"
#include "store/format/records.h"
#include "store/memory/contents.h"

struct saving {
    const struct snapshot *snapshot;
    snapshot_digest *config_digest;
    struct segment_writer writer;
    uint64_t objects;
};

static struct codec begin_record(struct saving *saving)
{
    return (struct codec){.out = segment_begin_record(&saving->writer)};
}

static void save_object(void *context, const struct object *object,
                        const struct object_state *state)
{
    struct saving *saving = context;
    struct object_record record = {
        .serial = saving->objects,
        .size = object_size(object),
        .written = saving->snapshot->clocks,
        .state = *state,
        .meta = object_meta(object),
    };
    if (saving->writer.error ||
        !saving->config_digest(saving->snapshot->context, &record.meta, &record.meta.config_digest))
        return;
    uint32_t segment = saving->writer.id.number;
    struct codec codec = begin_record(saving);
    write_object_record(&codec, record, saving->snapshot->now);
    struct body_record body = {record.serial, add_body_part(codec.out, object, 0)};
    segment_end_record(&saving->writer, RECORD_OBJECT);

    if (body.offset < record.size)
        write_body_records(&saving->writer, body, object);
    saving->objects++;
    if (saving->writer.id.number != segment && saving->snapshot->progress)
        saving->snapshot->progress();
}

static void save_records(struct saving *saving, const struct blob *blobs, size_t blob_count)
{
    for (size_t i = 0; i < blob_count; i++) {
        struct codec codec = begin_record(saving);
        struct blob blob = blobs[i];
        codec_blob(&codec, &blob);
        segment_end_record(&saving->writer, RECORD_BLOB);
    }
    /* High ranks first, in case the disk fills. */
    store_visit_unwritten(saving->snapshot->store, save_object, saving);

    struct codec codec = begin_record(saving);
    CODEC_UNSIGNED(&codec, saving->objects);
    segment_end_record(&saving->writer, RECORD_END);
}

bool snapshot_save(const struct snapshot *snapshot, const struct blob *blobs, size_t blob_count,
                   snapshot_digest *config_digest)
{
    struct saving saving = {.snapshot = snapshot, .config_digest = config_digest};
    segment_writer_start(&saving.writer, snapshot->dir->file, SEGMENT_SAVED, 0);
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
