/* Queues the index's records. They are queued under the lock of their object's shard, so those of
 * one key are in the order of the changes. */
#include "store/disk/journal.h"

#include "base/clock.h"

enum {
    QUEUE_PART = 8, /* of the memory, at most */
    QUEUE_MAX = 256 << 20,
};

/* A record on its way into the queue, under the threads' lock. */
struct queued {
    struct codec codec;
    enum record_kind kind;
    size_t start;
};

static bool begin(struct journal *journal, enum record_kind kind, struct queued *record)
{
    if (!journal->recording)
        return false;
    *record = (struct queued){{.out = &journal->queue}, kind, journal->queue.len};
    codec_number(&record->codec, 0, sizeof(struct queue_heading)); /* end() fills it in */
    CODEC_UNSIGNED(&record->codec, journal->invalidations);
    journal->invalidations += record_invalidates(kind);
    return true;
}

static void end(struct disk *disk, const struct queued *record)
{
    struct journal *journal = &disk->journal;
    struct buffer *queue = &journal->queue;
    if (queue->failed || queue->len > MIN(store_usage(disk->store).limit / QUEUE_PART, QUEUE_MAX)) {
        queue->len = record->start;
        journal->recording = false;
        journal->incomplete = true;
    } else {
        size_t length = queue->len - record->start;
        struct queue_heading heading = {(uint32_t)(length - sizeof heading), record->kind};
        memcpy(queue->data + record->start, &heading, sizeof heading);
        store_charge(disk->store, (int64_t)length);
    }
    if (record->start < JOURNAL_BATCH_BYTES && queue->len >= JOURNAL_BATCH_BYTES)
        pthread_cond_signal(&journal->threads.wake);
}

void journal_entry(struct disk *disk, const struct object *object, bool invalidates)
{
    struct journal *journal = &disk->journal;
    struct queued queued;
    pthread_mutex_lock(&journal->threads.lock);
    if (begin(journal, invalidates ? RECORD_CHANGE : RECORD_ENTRY, &queued)) {
        const struct disk_location *location = object_location(object);
        struct object_record record = {.serial = body_serial(location->segment, location->offset),
                                       .size = object_size(object),
                                       .written = journal->base_clocks,
                                       .state = object->state,
                                       .meta = object_meta(object)};
        write_object_record(&queued.codec, record, journal->base_now);
        end(disk, &queued);
    }
    pthread_mutex_unlock(&journal->threads.lock);
}

void journal_removal(struct disk *disk, const struct object *object)
{
    struct queued queued;
    pthread_mutex_lock(&disk->journal.threads.lock);
    if (begin(&disk->journal, RECORD_REMOVAL, &queued)) {
        struct object_meta meta = object_meta(object);
        codec_removal(&queued.codec, &meta);
        end(disk, &queued);
    }
    pthread_mutex_unlock(&disk->journal.threads.lock);
}

static void queue_blob(struct disk *disk, struct blob blob)
{
    struct queued queued;
    if (begin(&disk->journal, RECORD_INDEX_BLOB, &queued)) {
        codec_blob(&queued.codec, &blob);
        end(disk, &queued);
    }
}

void disk_put_blob(struct disk *disk, struct blob blob)
{
    pthread_mutex_lock(&disk->journal.threads.lock);
    if (blobs_put(&disk->journal.blobs, disk->store, blob))
        queue_blob(disk, blob);
    pthread_mutex_unlock(&disk->journal.threads.lock);
}

void journal_pause(struct disk *disk)
{
    pthread_mutex_lock(&disk->journal.threads.lock);
    disk->journal.recording = false;
    disk->journal.invalidations++; /* so that a replay sees the gap, if the files stay */
    pthread_mutex_unlock(&disk->journal.threads.lock);
}

void journal_resume(struct disk *disk)
{
    struct journal *journal = &disk->journal;
    pthread_mutex_lock(&journal->threads.lock);
    journal->recording = true;
    journal->blobs_to_rewrite = journal->blobs.count;
    pthread_mutex_unlock(&journal->threads.lock);
}

bool journal_rewrite_blob(struct disk *disk)
{
    struct journal *journal = &disk->journal;
    pthread_mutex_lock(&journal->threads.lock);
    bool due = journal->blobs_to_rewrite > 0;
    if (due) {
        journal->blobs_to_rewrite--;
        queue_blob(disk, blobs_rotate(&journal->blobs));
    }
    pthread_mutex_unlock(&journal->threads.lock);
    return due;
}

struct journal_batch journal_take(struct disk *disk)
{
    struct journal *journal = &disk->journal;
    pthread_mutex_lock(&journal->threads.lock);
    /* With a record after it, the loss of the last invalidation shows as that of any other does. */
    struct queued queued;
    if (journal->queue.len > 0 && begin(journal, RECORD_MARK, &queued))
        end(disk, &queued);
    struct journal_batch batch = {journal->queue, journal->tickets, journal->incomplete};
    journal->queue = (struct buffer){0};
    journal->incomplete = false;
    journal->base_now = clock_monotonic();
    journal->base_clocks = clock_reading_in(journal->base_clocks.boot);
    pthread_mutex_unlock(&journal->threads.lock);
    return batch;
}

void journal_batch_free(struct disk *disk, struct journal_batch *batch)
{
    store_charge(disk->store, -(int64_t)batch->records.len);
    buffer_free(&batch->records);
}

uint64_t disk_commit(struct disk *disk)
{
    struct journal *journal = &disk->journal;
    pthread_mutex_lock(&journal->threads.lock);
    uint64_t ticket = ++journal->tickets;
    pthread_cond_signal(&journal->threads.wake);
    pthread_mutex_unlock(&journal->threads.lock);
    return ticket;
}

enum durability disk_durability(struct disk *disk, uint64_t ticket)
{
    if (ticket <= disk->journal.committed)
        return DURABILITY_REACHED;
    return ticket <= disk->journal.refused ? DURABILITY_FAILED : DURABILITY_PENDING;
}
