/* The thread that writes the index's records, and keeps its files short and true.
 *
 * Files that lack a change must not be replayed, so when a record cannot be written they are
 * deleted: no index brings nothing back. A rewrite walks the store and notes every entry again, in
 * new files and among the changes that go on, and then deletes the older files. */
#include "store/disk/journal_writer.h"

#include <errno.h>

#include "base/clock.h"
#include "store/disk/journal.h"

enum {
    ENTRY_BYTES = 160 /* about, without the metadata */
};

static const double WRITE_SECONDS = 0.05;
static const double SYNC_SECONDS = 2;
static const double RETRY_SECONDS = 5;

struct journal_writer {
    struct disk *disk;
    struct journal *journal;
    uint64_t tickets; /* taken so far */
    bool unsynced;
    double next_sync;
    bool broken;  /* nothing is recorded until `retry_at` */
    bool cleared; /* and the files are gone */
    double retry_at;

    bool rewriting;
    struct store_cursor cursor;
    uint32_t first_kept;
    uint64_t older_bytes;
};

static bool delete_files(struct journal_writer *writer, uint32_t below)
{
    struct buffer errors = {0};
    bool deleted = state_dir_clear(writer->disk->dir, SEGMENT_INDEX, below, &errors);
    buffer_free(&errors);
    return deleted;
}

static void clear(struct journal_writer *writer)
{
    writer->cleared = writer->cleared || delete_files(writer, UINT32_MAX);
    if (writer->cleared)
        writer->journal->bytes = 0;
    else
        disk_warn(writer->disk, &writer->disk->errors,
                  "cannot write or delete the index, so purges may not outlast a restart", 0);
    writer->journal->must_rewrite = !writer->cleared;
}

/* Without an error, the queue has overflowed, and there is no need to wait. */
static void abandon_files(struct journal_writer *writer, int error, double now)
{
    disk_warn(writer->disk, &writer->disk->errors,
              error ? "cannot write the index, so a crash would empty the cache"
                    : "too slow for the index, which is written afresh",
              error);
    journal_pause(writer->disk);
    segment_writer_finish(&writer->journal->out);
    writer->broken = true;
    writer->cleared = writer->rewriting = writer->unsynced = false;
    writer->retry_at = error ? now + RETRY_SECONDS : now;
}

static void write_records(struct journal_writer *writer, struct view records, bool sync)
{
    struct segment_writer *out = &writer->journal->out;
    uint64_t before = out->total_bytes;
    writer->unsynced |= records.len > 0;
    for (struct queue_heading heading; records.len > 0;) {
        memcpy(&heading, records.data, sizeof heading);
        struct view payload = view_head(view_skip(records, sizeof heading), heading.length);
        records = view_skip(records, sizeof heading + payload.len);
        buffer_add(segment_begin_record(out), payload);
        segment_end_record(out, heading.kind);
    }
    segment_flush(out, sync && writer->unsynced);
    writer->unsynced &= !sync;
    writer->journal->bytes += out->total_bytes - before;
    writer->disk->bytes_written += out->total_bytes - before;
}

/* Writes what is queued, and answers the tickets that came with it. */
static void drain(struct journal_writer *writer, bool sync, double now)
{
    struct journal *journal = writer->journal;
    struct journal_batch batch = journal_take(writer->disk);
    bool asked = batch.tickets > writer->tickets;
    writer->tickets = batch.tickets;
    sync = sync || asked || now >= writer->next_sync;
    if (sync)
        writer->next_sync = now + SYNC_SECONDS;

    bool was_broken = writer->broken;
    if (!was_broken && !batch.incomplete)
        write_records(writer, buffer_view(&batch.records), sync);
    journal_batch_free(writer->disk, &batch);
    if (!was_broken && (batch.incomplete || journal->out.error))
        abandon_files(writer, journal->out.error, now);
    if (writer->broken && (sync || !was_broken))
        clear(writer);

    if (!journal->must_rewrite)
        journal->committed = writer->tickets;
    else if (writer->broken)
        journal->refused = writer->tickets;
}

static bool wants_rewrite(const struct journal_writer *writer, double now)
{
    const struct disk *disk = writer->disk;
    if (writer->broken)
        return now >= writer->retry_at;
    uint64_t needed = disk->objects * ENTRY_BYTES + disk->meta_bytes + disk->journal.blobs.bytes;
    return disk->journal.must_rewrite || disk->journal.bytes > 2 * needed + disk->segment_bytes;
}

static void begin_rewrite(struct journal_writer *writer, double now)
{
    struct journal *journal = writer->journal;
    drain(writer, true, now);
    uint32_t number = journal->out.id.number + 1;
    segment_writer_finish(&journal->out);
    segment_writer_start(&journal->out, writer->disk->dir->file, SEGMENT_INDEX, number);
    writer->first_kept = number;
    writer->older_bytes = journal->bytes;
    writer->cursor = (struct store_cursor){0};
    writer->rewriting = true;
    writer->broken = false;
    journal_resume(writer->disk);
}

static bool note_entry(void *context, const struct object *object, struct object_state *state)
{
    (void)state;
    if (object_is_on_disk(object))
        journal_entry(context, object, false);
    return false;
}

static size_t queued_bytes(struct journal *journal)
{
    pthread_mutex_lock(&journal->threads.lock);
    size_t bytes = journal->queue.len;
    pthread_mutex_unlock(&journal->threads.lock);
    return bytes;
}

static void continue_rewrite(struct journal_writer *writer, double now)
{
    struct journal *journal = writer->journal;
    bool more = true;
    for (unsigned i = 0; more && i < 256 && queued_bytes(journal) < JOURNAL_BATCH_BYTES; i++)
        more = journal_rewrite_blob(writer->disk) ||
               store_sweep(writer->disk->store, &writer->cursor, note_entry, writer->disk, now);
    drain(writer, !more, now);
    if (more || writer->broken)
        return;
    writer->rewriting = false;
    if (delete_files(writer, writer->first_kept)) {
        journal->bytes -= writer->older_bytes;
        journal->must_rewrite = false;
    } else {
        abandon_files(writer, EIO, now);
        clear(writer);
    }
}

/* False once the store has stopped changing. */
static bool await_work(struct journal_writer *writer)
{
    struct journal *journal = writer->journal;
    pthread_mutex_lock(&journal->threads.lock);
    if (!writer->rewriting && !journal->threads.stopping && journal->tickets == writer->tickets &&
        journal->queue.len < JOURNAL_BATCH_BYTES)
        threads_wait(&journal->threads, WRITE_SECONDS);
    bool stopping = journal->threads.stopping;
    pthread_mutex_unlock(&journal->threads.lock);
    return !stopping;
}

/* The last rewrite saves the timers as they stand. */
static void rewrite_whole(struct journal_writer *writer)
{
    begin_rewrite(writer, clock_monotonic());
    while (writer->rewriting) {
        uint32_t number = writer->journal->out.id.number;
        continue_rewrite(writer, clock_monotonic());
        if (number != writer->journal->out.id.number && writer->disk->progress)
            writer->disk->progress();
    }
}

static void *run(void *context)
{
    struct disk *disk = context;
    struct journal_writer writer = {.disk = disk, .journal = &disk->journal};
    while (await_work(&writer)) {
        double now = clock_monotonic();
        if (writer.rewriting)
            continue_rewrite(&writer, now);
        else if (wants_rewrite(&writer, now))
            begin_rewrite(&writer, now);
        else
            drain(&writer, false, now);
    }
    rewrite_whole(&writer);
    segment_writer_finish(&disk->journal.out);
    return NULL;
}

bool journal_start(struct disk *disk)
{
    struct journal *journal = &disk->journal;
    journal->base_now = clock_monotonic();
    journal->base_clocks = clock_reading_now();
    journal_resume(disk);
    return threads_start(&journal->threads, 1, run, disk);
}

void journal_stop(struct disk *disk)
{
    threads_stop(&disk->journal.threads);
    buffer_free(&disk->journal.queue);
    while (disk->journal.blobs.count > 0)
        blobs_remove_last(&disk->journal.blobs, disk->store);
}
