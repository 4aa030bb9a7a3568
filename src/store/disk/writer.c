#include "store/disk/writer.h"

#include <errno.h>
#include <stdlib.h>
#include <unistd.h>

#include "base/clock.h"

enum {
    QUEUE_PART = 8, /* of the memory may wait to be written */
    RING_MIN = 512,
    RING_MAX = 65536,
    BATCH_OBJECTS = 512,
    BATCH_BYTES = 1 << 20,
    LARGEST_PART = 4, /* of the disk, for one body */
};

static const double GATHER_SECONDS = 0.005; /* so that small bodies share a write */
static const double IDLE_SECONDS = 1;
static const double BACKOFF_SECONDS = 5;

static uint64_t queue_bound(const struct disk *disk)
{
    return store_usage(disk->store).limit / QUEUE_PART;
}

static bool has_batch(const struct disk *disk)
{
    const struct writer *writer = &disk->writer;
    return writer->count >= MIN(BATCH_OBJECTS, writer->capacity / 4) ||
           writer->queued_bytes >= MIN(BATCH_BYTES, queue_bound(disk) / 4);
}

bool writer_enqueue(struct backing *backing, struct object *object)
{
    struct disk *disk = disk_of(backing);
    struct writer *writer = &disk->writer;
    uint64_t size = object_size(object);
    if (size > MIN(disk->limit / LARGEST_PART, INT32_MAX))
        return false;
    pthread_mutex_lock(&writer->threads.lock);
    bool backing_off = writer->backing_off;
    bool queued = !backing_off && writer->count < writer->capacity &&
                  writer->queued_bytes < queue_bound(disk);
    if (queued) {
        object_hold(object);
        bool had_batch = has_batch(disk);
        writer->ring[(writer->first + writer->count++) % writer->capacity] = object;
        writer->queued_bytes += size;
        if (writer->count == 1 || had_batch != has_batch(disk))
            pthread_cond_signal(&writer->threads.wake);
    }
    pthread_mutex_unlock(&writer->threads.lock);

    if (backing_off)
        disk->skipped_writes++;
    else if (!queued)
        disk_warn(disk, &disk->skipped_writes,
                  "too slow for all the writes; some objects stay in memory only", 0);
    return queued;
}

struct batch {
    size_t count;
    uint64_t size;
    uint64_t bytes; /* as records */
    struct object *objects[BATCH_OBJECTS];
    uint32_t offsets[BATCH_OBJECTS];
};

/* Waits for work, or a while. False once there will be no more. */
static bool take_batch(struct disk *disk, struct batch *batch)
{
    struct writer *writer = &disk->writer;
    batch->count = batch->size = batch->bytes = 0;
    pthread_mutex_lock(&writer->threads.lock);
    if (writer->count == 0 && !writer->threads.stopping) {
        threads_wait(&writer->threads, writer->backing_off ? BACKOFF_SECONDS : IDLE_SECONDS);
        writer->backing_off = false;
    }
    if (writer->count > 0 && !has_batch(disk) && !writer->threads.stopping)
        threads_wait(&writer->threads, GATHER_SECONDS);
    uint64_t space = disk->segment_bytes - writer->out.file_bytes;
    while (writer->count > 0 && batch->count < BATCH_OBJECTS &&
           batch->bytes < MIN(space, BATCH_BYTES)) {
        struct object *object = writer->ring[writer->first];
        writer->first = (writer->first + 1) % writer->capacity;
        writer->count--;
        batch->objects[batch->count++] = object;
        batch->size += object_size(object);
        batch->bytes += body_records_bytes(object_size(object));
    }
    bool goes_on = batch->count > 0 || !writer->threads.stopping;
    pthread_mutex_unlock(&writer->threads.lock);
    return goes_on;
}

static void drop(struct disk *disk, struct segment *segment)
{
    double now = clock_monotonic();
    const uint64_t *hashes = (const uint64_t *)segment->hashes.data;
    for (size_t i = 0; segment->live_bytes > 0 && i < segment->hashes.len / sizeof *hashes; i++)
        store_forget_segment(disk->store, hashes[i], segment->id.number, now);
    if (!segment_set_delete(&disk->segments, segment))
        disk_warn(disk, &disk->errors, "cannot delete a segment", errno);
}

static bool lacks_space(const struct disk *disk, uint64_t bytes)
{
    return disk->segments.bytes + disk->journal.bytes + bytes > disk->limit;
}

static void free_space(struct disk *disk, uint64_t bytes)
{
    struct segment *segment;
    while ((segment = segment_set_take_victim(&disk->segments, disk->writer.segment,
                                              lacks_space(disk, bytes))))
        drop(disk, segment);
}

/* Returns an errno. */
static int write_bodies(struct disk *disk, struct batch *batch)
{
    struct writer *writer = &disk->writer;
    struct segment_writer *out = &writer->out;
    uint64_t before = out->total_bytes;
    for (size_t i = 0; i < batch->count; i++) {
        batch->offsets[i] = (uint32_t)(out->file_bytes + out->pending.len);
        struct body_record record = {.serial = body_serial(out->id.number, batch->offsets[i])};
        write_body_records(out, record, batch->objects[i]);
    }
    segment_flush(out, false);
    disk->bytes_written += out->total_bytes - before;

    if (!out->error && !writer->segment &&
        !(writer->segment = segment_set_add(&disk->segments, out->id)))
        return errno;
    if (writer->segment)
        segment_set_resize(&disk->segments, writer->segment, out->file_bytes);
    return out->error;
}

static void finish_write(struct disk *disk, struct object *object, struct segment *segment,
                         uint32_t offset)
{
    bool written = segment && segment_set_note_hash(&disk->segments, segment, object->entry.hash);
    store_end_write(disk->store, object, written ? segment->id.number : 0, offset,
                    clock_monotonic());
    object_release(disk->store, object);
}

static void start_segment(struct disk *disk)
{
    struct writer *writer = &disk->writer;
    struct segment_id id = writer->out.id;
    segment_writer_finish(&writer->out);
    if (!writer->segment)
        unlinkat(disk->dir->file, segment_name(id).text, 0); /* whatever a failed write left */
    writer->segment = NULL;
    segment_writer_start(&writer->out, disk->dir->file, SEGMENT_BODIES, id.number + 1);
}

static void write_batch(struct disk *disk, struct batch *batch)
{
    struct writer *writer = &disk->writer;
    int error = write_bodies(disk, batch);
    for (size_t i = 0; i < batch->count; i++)
        finish_write(disk, batch->objects[i], error ? NULL : writer->segment, batch->offsets[i]);
    if (error)
        disk_warn(disk, &disk->errors, "cannot write; new objects stay in memory only", error);
    if (error || writer->out.file_bytes >= disk->segment_bytes)
        start_segment(disk);

    pthread_mutex_lock(&writer->threads.lock);
    writer->queued_bytes -= batch->size;
    writer->backing_off = error != 0;
    pthread_mutex_unlock(&writer->threads.lock);
}

static void *run(void *context)
{
    struct disk *disk = context;
    struct batch batch;
    free_space(disk, 0);
    while (take_batch(disk, &batch)) {
        free_space(disk, batch.bytes);
        if (batch.count > 0)
            write_batch(disk, &batch);
    }
    return NULL;
}

bool writer_start(struct disk *disk)
{
    struct writer *writer = &disk->writer;
    size_t capacity = MIN(MAX(queue_bound(disk) / 1024, RING_MIN), RING_MAX);
    writer->ring = calloc(capacity, sizeof(struct object *));
    if (!writer->ring)
        return false;
    writer->capacity = capacity;
    store_charge(disk->store, (int64_t)(capacity * sizeof(struct object *)));
    segment_writer_start(&writer->out, disk->dir->file, SEGMENT_BODIES, disk->first_segment);
    return threads_start(&writer->threads, 1, run, disk);
}

void writer_stop(struct disk *disk)
{
    struct writer *writer = &disk->writer;
    threads_stop(&writer->threads);
    if (writer->ring)
        segment_writer_finish(&writer->out);
    free(writer->ring);
}
