#include "base/hash.h"
#include "base/log.h"
#include "base/units.h"
#include "store/format/records.h"
#include "store/memory/contents.h"

enum {
    GHOSTS_IN_RECORD = 2048
};

struct saving {
    const struct snapshot *snapshot;
    struct save_callbacks callbacks;
    struct segment_writer writer;
    uint32_t reported_segment;
    uint64_t objects;
    uint64_t ghosts;
};

static struct codec begin_record(struct saving *saving)
{
    return (struct codec){.out = segment_begin_record(&saving->writer)};
}

static void report_progress(struct saving *saving)
{
    if (saving->writer.id.number != saving->reported_segment && saving->snapshot->progress)
        saving->snapshot->progress();
    saving->reported_segment = saving->writer.id.number;
}

static void save_bytes(struct saving *saving, enum record_kind kind, struct view bytes)
{
    buffer_add(segment_begin_record(&saving->writer), bytes);
    segment_end_record(&saving->writer, kind);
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
        !saving->callbacks.config_digest(saving->snapshot->context, &record.meta,
                                         &record.meta.config_digest))
        return;
    struct codec codec = begin_record(saving);
    write_object_record(&codec, record, saving->snapshot->now);
    struct body_record body = {record.serial, add_body_part(codec.out, object, 0)};
    segment_end_record(&saving->writer, RECORD_OBJECT);

    if (body.offset < record.size)
        write_body_records(&saving->writer, body, object);
    saving->objects++;
    report_progress(saving);
}

static void save_types(struct saving *saving)
{
    struct buffer names = {0};
    struct blob blob;
    for (uint16_t type = 0; saving->callbacks.describe_type(saving->snapshot->context, type, &blob);
         type++) {
        codec_text(&(struct codec){.out = &names}, &blob.name);
        if (blob.bytes.len == 0)
            continue;
        struct codec codec = begin_record(saving);
        codec_blob(&codec, &blob);
        segment_end_record(&saving->writer, RECORD_BLOB);
        report_progress(saving);
    }
    if (!names.failed)
        save_bytes(saving, RECORD_TYPE_NAMES, buffer_view(&names));
    buffer_free(&names);
}

static void save_ghost(void *context, const struct ghost_record *ghost)
{
    struct saving *saving = context;
    struct codec codec = {.out = &saving->writer.pending};
    if (saving->ghosts % GHOSTS_IN_RECORD == 0) {
        codec = begin_record(saving);
        codec_ghosts_heading(
            &codec, &(struct ghosts_heading){hash_cache_key(VIEW("")), saving->snapshot->clocks});
    }
    struct ghost_record record = *ghost;
    record.residence.last_request -= saving->snapshot->now;
    codec_ghost(&codec, &record);
    if (++saving->ghosts % GHOSTS_IN_RECORD == 0) {
        segment_end_record(&saving->writer, RECORD_GHOSTS);
        report_progress(saving);
    }
}

/* The most valuable first, in case the disk fills. */
static void save_records(struct saving *saving)
{
    const struct snapshot *snapshot = saving->snapshot;
    save_bytes(saving, RECORD_SECRET, hash_cache_secret());
    save_types(saving);
    store_visit_unwritten(snapshot->store, save_object, saving);
    store_visit_ghosts(snapshot->store, save_ghost, saving, snapshot->now);
    if (saving->ghosts % GHOSTS_IN_RECORD != 0)
        segment_end_record(&saving->writer, RECORD_GHOSTS);

    struct codec codec = begin_record(saving);
    CODEC_UNSIGNED(&codec, saving->objects);
    segment_end_record(&saving->writer, RECORD_END);
}

bool snapshot_save(const struct snapshot *snapshot, struct save_callbacks callbacks)
{
    struct saving saving = {.snapshot = snapshot, .callbacks = callbacks};
    segment_writer_start(&saving.writer, snapshot->dir->file, SEGMENT_SAVED, 0);
    save_records(&saving);
    bool whole = segment_writer_finish(&saving.writer);

    struct unit_text size = format_size((double)saving.writer.total_bytes);
    if (whole)
        log_info("saved %ju objects and %ju ghosts (%s) in %s", (uintmax_t)saving.objects,
                 (uintmax_t)saving.ghosts, size.text, snapshot->dir->path);
    else
        log_error("cannot save all of the cache in %s: %s; the next start gets the %s written",
                  snapshot->dir->path, strerror(saving.writer.error), size.text);
    return whole;
}
