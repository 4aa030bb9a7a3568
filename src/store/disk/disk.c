#include <errno.h>
#include <stdlib.h>

#include "store/disk/journal.h"
#include "store/disk/journal_writer.h"
#include "store/disk/reader.h"
#include "store/disk/replay.h"
#include "store/disk/writer.h"

enum {
    SEGMENTS_FEW = 32,    /* so that dropping one costs little of a small disk */
    SEGMENTS_MANY = 8192, /* each takes a descriptor */
};

static bool account(struct disk *disk, const struct object *object, int sign)
{
    disk->objects += sign;
    disk->size += sign * object_size(object);
    disk->meta_bytes += sign * object_meta_len(object);
    return segment_set_count_live(&disk->segments, object_location(object)->segment,
                                  sign * (int64_t)body_records_bytes(object_size(object)));
}

static bool on_added(struct backing *backing, const struct object *object)
{
    struct disk *disk = disk_of(backing);
    if (!account(disk, object, 1)) {
        account(disk, object, -1);
        return false;
    }
    journal_entry(disk, object, false);
    return true;
}

static void on_removed(struct backing *backing, const struct object *object)
{
    account(disk_of(backing), object, -1);
    journal_removal(disk_of(backing), object);
}

static void on_changed(struct backing *backing, const struct object *object, bool invalidates)
{
    journal_entry(disk_of(backing), object, invalidates);
}

/* One that cannot be opened is as good as gone. */
static bool find_segments(struct disk *disk, struct buffer *errors)
{
    struct segment_list list;
    if (!state_dir_list(disk->dir, SEGMENT_BODIES, &list, errors))
        return false;
    disk->first_segment = 1;
    for (size_t i = 0; i < list.count; i++) {
        if (list.items[i].number >= disk->first_segment &&
            !segment_set_add(&disk->segments, list.items[i]))
            disk_warn(disk, &disk->errors, "cannot open a segment", errno);
        disk->first_segment = list.items[i].number + 1;
    }
    free(list.items);
    return true;
}

static struct disk *disk_new(const struct snapshot *from, uint64_t limit)
{
    struct disk *disk = malloc(sizeof *disk);
    if (!disk)
        return NULL;
    const struct thread_group threads = {.lock = SHORT_LOCK, .wake = PTHREAD_COND_INITIALIZER};
    *disk = (struct disk){
        .backing = {on_added, on_removed, on_changed, writer_enqueue, readers_promote},
        .store = from->store,
        .dir = from->dir,
        .progress = from->progress,
        .limit = limit,
        .segment_bytes = MAX(MIN(limit / SEGMENTS_FEW, SEGMENT_BYTES), limit / SEGMENTS_MANY),
        .writer.threads = threads,
        .readers.threads = threads,
        .journal.threads = threads,
    };
    segment_set_init(&disk->segments, from->dir->file, from->store);
    store_set_backing(from->store, &disk->backing);
    return disk;
}

struct disk *disk_open(const struct snapshot *from, uint64_t limit,
                       struct restore_callbacks callbacks, struct buffer *errors)
{
    struct disk *disk = disk_new(from, limit);
    if (disk && (!find_segments(disk, errors) || !journal_replay(disk, from, callbacks, errors))) {
        disk_close(disk);
        return NULL;
    }
    if (disk && journal_start(disk) && writer_start(disk) && readers_start(disk))
        return disk;
    buffer_add(errors, VIEW("cannot start the disk tier: out of memory or threads\n"));
    disk_close(disk);
    return NULL;
}

void disk_close(struct disk *disk)
{
    if (!disk)
        return;
    threads_stop(&disk->readers.threads);
    writer_stop(disk);
    journal_stop(disk);
    segment_set_free(&disk->segments);
    store_set_backing(disk->store, NULL);
    free(disk);
}

bool disk_discard(const struct state_dir *dir, struct buffer *errors)
{
    return state_dir_clear(dir, SEGMENT_INDEX, UINT32_MAX, errors) &&
           state_dir_clear(dir, SEGMENT_BODIES, UINT32_MAX, errors);
}

struct disk_usage disk_usage(struct disk *disk)
{
    uint64_t size = disk->size;
    double of_disk =
        (double)(size + disk->journal.bytes) / (double)(disk->limit - disk->segment_bytes);
    return (struct disk_usage){
        .limit = disk->limit,
        .used = disk->segments.bytes + disk->journal.bytes,
        .size = size,
        .objects = disk->objects,
        .fullness = MIN(MAX(of_disk, store_stub_fullness(disk->store)), 1),
        .bytes_written = disk->bytes_written,
        .skipped_writes = disk->skipped_writes,
        .errors = disk->errors,
    };
}
