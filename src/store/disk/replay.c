#include "store/disk/replay.h"

#include <stdlib.h>
#include <sys/stat.h>

#include "base/hash.h"
#include "base/log.h"
#include "store/disk/journal.h"
#include "store/memory/contents.h"

enum {
    SAMPLE_RECORDS = 4096
};

struct replay {
    struct disk *disk;
    struct loader loader;
    uint64_t file_bytes; /* of all the files */
    uint64_t records;
    uint64_t record_bytes;
    unsigned version; /* of the file's last record */
};

static bool remove_any(void *context, const struct object *object, struct object_state *state)
{
    (void)context, (void)object, (void)state;
    return true;
}

/* What was read so far may have been purged by a record that is lost. */
static void discard_replayed(struct replay *replay, const char *cause)
{
    struct disk *disk = replay->disk;
    if (disk->objects > 0)
        log_warning("the index in %s %s, and may lack a purge; %ju objects are dropped",
                    disk->dir->path, cause, (uintmax_t)disk->objects);
    struct store_cursor cursor = {0};
    while (disk->objects > 0 &&
           store_sweep(disk->store, &cursor, remove_any, NULL, replay->loader.from->now))
        continue;
    disk->journal.must_rewrite = true;
}

static bool has_variant(void *context, const struct object *object, struct object_state *state)
{
    (void)state;
    return view_equals(object_variant(object), *(const struct view *)context);
}

static void remove_object(const struct replay *replay, struct object_meta *meta)
{
    store_sweep_key(replay->disk->store, meta->key, hash_cache_key(meta->key), has_variant,
                    &meta->variant, replay->loader.from->now);
}

static bool insert_stub(struct replay *replay, const struct object_record *record)
{
    struct disk *disk = replay->disk;
    struct disk_location location = {.config_digest = record->meta.config_digest,
                                     .segment = (uint32_t)(record->serial >> 32),
                                     .offset = (uint32_t)record->serial};
    uint64_t hash = record->meta.hash;
    store_prefetch(disk->store, hash);
    struct segment *segment = segment_set_find(&disk->segments, location.segment);
    if (!segment || location.offset + body_records_bytes(record->size) > segment->bytes ||
        !segment_set_note_hash(&disk->segments, segment, hash))
        return false;
    struct object *stub = object_new_stub(disk->store, &record->meta, record->size, location);
    bool stored =
        stub && store_insert_as(disk->store, stub, &record->state, replay->loader.from->now);
    object_release(disk->store, stub);
    return stored;
}

static void take_entry(struct replay *replay, struct codec *codec)
{
    struct object_record record;
    enum load_result result = load_object_record(&replay->loader, codec, &record);
    if (result == LOAD_DAMAGED)
        return;
    replay->disk->first_segment =
        MAX(replay->disk->first_segment, (uint32_t)(record.serial >> 32) + 1);
    if (result == LOAD_USABLE && insert_stub(replay, &record))
        return;
    remove_object(replay, &record.meta);
    /* No purge would find it, and another start might take it. */
    replay->disk->journal.must_rewrite = true;
}

static bool take_record(void *context, struct record record)
{
    struct replay *replay = context;
    replay->version = record.version;
    if (record.version != SEGMENT_VERSION)
        return false;
    struct journal *journal = &replay->disk->journal;
    struct codec codec = {.in = record.payload};
    uint64_t before = codec_number(&codec, 0, sizeof before);
    if (replay->records > 0 && before != journal->invalidations)
        discard_replayed(replay, "is damaged");
    replay->record_bytes += FRAME_BYTES + record.payload.len;
    if (++replay->records == SAMPLE_RECORDS) /* as if the rest were like these */
        store_expect_stubs(replay->disk->store,
                           replay->file_bytes * replay->disk->objects / replay->record_bytes);
    journal->invalidations = before + record_invalidates(record.kind);

    if (record.kind == RECORD_ENTRY || record.kind == RECORD_CHANGE) {
        take_entry(replay, &codec);
    } else if (record.kind == RECORD_REMOVAL) {
        struct object_meta meta = {0};
        codec_removal(&codec, &meta);
        remove_object(replay, &meta);
    } else if (record.kind == RECORD_INDEX_BLOB) {
        struct blob blob = {0};
        codec_blob(&codec, &blob);
        disk_put_blob(replay->disk, blob);
    }
    return true;
}

static void read_file(struct replay *replay, struct segment_id id)
{
    struct disk *disk = replay->disk;
    replay->version = SEGMENT_VERSION;
    struct segment_scan scan = segment_scan(disk->dir, id, take_record, replay);
    disk->errors += scan.error || scan.damaged_bytes;
    disk->journal.bytes += scan.total_bytes;
    if (replay->version != SEGMENT_VERSION)
        log_warning("the index in %s has format version %u, and this ttlproxy reads version %d",
                    disk->dir->path, replay->version, SEGMENT_VERSION);
    if (scan.error || replay->version != SEGMENT_VERSION)
        discard_replayed(replay, "cannot all be read");
    if (disk->progress)
        disk->progress();
}

bool journal_replay(struct disk *disk, const struct snapshot *from,
                    struct restore_callbacks callbacks, struct buffer *errors)
{
    struct segment_list files;
    if (!state_dir_list(disk->dir, SEGMENT_INDEX, &files, errors))
        return false;
    struct replay replay = {.disk = disk, .loader = {from, callbacks, .size_max = INT32_MAX}};
    for (size_t i = 0; i < files.count; i++) {
        struct stat status;
        if (fstatat(disk->dir->file, segment_name(files.items[i]).text, &status, 0) == 0)
            replay.file_bytes += (uint64_t)status.st_size;
    }
    for (size_t i = 0; i < files.count; i++)
        read_file(&replay, files.items[i]);
    store_expect_stubs(disk->store, 0);
    uint32_t next = files.count > 0 ? files.items[files.count - 1].number + 1 : 0;
    segment_writer_start(&disk->journal.out, disk->dir->file, SEGMENT_INDEX, next);
    free(files.items);

    for (size_t left = disk->journal.blobs.count; left > 0; left--)
        if (!callbacks.on_blob(from->context, blobs_rotate(&disk->journal.blobs)))
            blobs_remove_last(&disk->journal.blobs, disk->store);
    uint64_t evicted = store_totals(disk->store).evictions;
    disk->journal.must_rewrite |= evicted > 0 || replay.loader.clock_went_back;
    log_info(
        "found %ju objects on disk in %s (%ju had another origin or key rules, %ju did not fit "
        "in memory)%s",
        (uintmax_t)disk->objects, disk->dir->path, (uintmax_t)replay.loader.dropped,
        (uintmax_t)evicted,
        replay.loader.clock_went_back ? "; the clock has gone back, so each is revalidated" : "");
    return true;
}
