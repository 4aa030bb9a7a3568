/* The thread that writes the index's records, and keeps its files short and true.
 *
 * Files that lack a change must not be replayed, so when a record cannot be written they are
 * deleted: no index brings nothing back. A rewrite walks the store and notes every entry again, in
 * new files and among the changes that go on, and then deletes the older files. */
#include <errno.h>

#include "base/clock.h"
#include "store/disk/context.h"

enum {
    ENTRY_BYTES = 160 /* about, without the meta */
};

static const double WRITE_SECONDS = 0.05;
static const double SYNC_SECONDS = 2;
static const double RETRY_SECONDS = 5;

struct keeper {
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

static bool delete_files(struct keeper *keeper, uint32_t below)
{
    struct buffer errors = {0};
    bool deleted = state_dir_clear(keeper->disk->dir, SEGMENT_INDEX, below, &errors);
    buffer_free(&errors);
    return deleted;
}

static void clear(struct keeper *keeper)
{
    keeper->cleared = keeper->cleared || delete_files(keeper, UINT32_MAX);
    if (keeper->cleared)
        keeper->journal->bytes = 0;
    else
        disk_complain(keeper->disk, &keeper->disk->errors,
                      "cannot write or delete the index, so purges may not outlast a restart", 0);
    keeper->journal->must_rewrite = !keeper->cleared;
}

/* Without an error, the queue has overflowed, and there is no need to wait. */
static void break_off(struct keeper *keeper, int error, double now)
{
    disk_complain(keeper->disk, &keeper->disk->errors,
                  error ? "cannot write the index, so a crash would empty the cache"
                        : "too slow for the index, which is written afresh",
                  error);
    journal_pause(keeper->disk);
    segment_writer_finish(&keeper->journal->out);
    keeper->broken = true;
    keeper->cleared = keeper->rewriting = keeper->unsynced = false;
    keeper->retry_at = error ? now + RETRY_SECONDS : now;
}

static void write_records(struct keeper *keeper, struct view records, bool sync)
{
    struct segment_writer *out = &keeper->journal->out;
    uint64_t before = out->total_bytes;
    keeper->unsynced |= records.len > 0;
    for (struct codec codec = {.in = records}; codec.in.len > 0;) {
        struct queue_heading heading = {0};
        codec_queue_heading(&codec, &heading);
        struct view payload = view_head(codec.in, heading.length);
        codec.in = view_skip(codec.in, payload.len);
        buffer_add(segment_begin_record(out), payload);
        segment_end_record(out, heading.kind);
    }
    segment_flush(out, sync && keeper->unsynced);
    keeper->unsynced &= !sync;
    keeper->journal->bytes += out->total_bytes - before;
    keeper->disk->bytes_written += out->total_bytes - before;
}

/* Writes what is queued, and answers the tickets that came with it. */
static void drain(struct keeper *keeper, bool sync, double now)
{
    struct journal *journal = keeper->journal;
    struct journal_batch batch = journal_take(keeper->disk);
    bool asked = batch.tickets > keeper->tickets;
    keeper->tickets = batch.tickets;
    sync = sync || asked || now >= keeper->next_sync;
    if (sync)
        keeper->next_sync = now + SYNC_SECONDS;

    bool was_broken = keeper->broken;
    if (!was_broken && !batch.incomplete)
        write_records(keeper, buffer_view(&batch.records), sync);
    journal_batch_free(keeper->disk, &batch);
    if (!was_broken && (batch.incomplete || journal->out.error))
        break_off(keeper, journal->out.error, now);
    if (keeper->broken && (sync || !was_broken))
        clear(keeper);

    if (!journal->must_rewrite)
        journal->committed = keeper->tickets;
    else if (keeper->broken)
        journal->refused = keeper->tickets;
}

static bool wants_rewrite(const struct keeper *keeper, double now)
{
    const struct disk *disk = keeper->disk;
    if (keeper->broken)
        return now >= keeper->retry_at;
    uint64_t needed = disk->objects * ENTRY_BYTES + disk->meta_bytes;
    return disk->journal.must_rewrite || disk->journal.bytes > 2 * needed + disk->segment_bytes;
}

static void begin_rewrite(struct keeper *keeper, double now)
{
    struct journal *journal = keeper->journal;
    drain(keeper, true, now);
    uint32_t number = journal->out.id.number + 1;
    segment_writer_finish(&journal->out);
    segment_writer_start(&journal->out, keeper->disk->dir->file, SEGMENT_INDEX, number);
    keeper->first_kept = number;
    keeper->older_bytes = journal->bytes;
    keeper->cursor = (struct store_cursor){0};
    keeper->rewriting = true;
    keeper->broken = false;
    journal_resume(keeper->disk);
}

static bool note_entry(void *context, const struct object *object, struct object_state *state)
{
    (void)state;
    if (object_is_placed(object))
        journal_entry(context, object, false);
    return false;
}

static size_t queued_bytes(struct journal *journal)
{
    pthread_mutex_lock(&journal->room.lock);
    size_t bytes = journal->queue.len;
    pthread_mutex_unlock(&journal->room.lock);
    return bytes;
}

static void continue_rewrite(struct keeper *keeper, double now)
{
    struct journal *journal = keeper->journal;
    bool more = true;
    for (unsigned i = 0; more && i < 256 && queued_bytes(journal) < JOURNAL_BATCH_BYTES; i++)
        more = store_sweep(keeper->disk->store, &keeper->cursor, note_entry, keeper->disk, now);
    drain(keeper, !more, now);
    if (more || keeper->broken)
        return;
    keeper->rewriting = false;
    if (delete_files(keeper, keeper->first_kept)) {
        journal->bytes -= keeper->older_bytes;
        journal->must_rewrite = false;
    } else {
        break_off(keeper, EIO, now);
        clear(keeper);
    }
}

/* False once the store has stopped changing. */
static bool await_work(struct keeper *keeper)
{
    struct journal *journal = keeper->journal;
    pthread_mutex_lock(&journal->room.lock);
    if (!keeper->rewriting && !journal->room.stopping && journal->tickets == keeper->tickets &&
        journal->queue.len < JOURNAL_BATCH_BYTES)
        room_wait(&journal->room, WRITE_SECONDS);
    bool stopping = journal->room.stopping;
    pthread_mutex_unlock(&journal->room.lock);
    return !stopping;
}

/* The last rewrite saves the timers as they stand. */
static void rewrite_whole(struct keeper *keeper)
{
    begin_rewrite(keeper, clock_monotonic());
    while (keeper->rewriting) {
        uint32_t number = keeper->journal->out.id.number;
        continue_rewrite(keeper, clock_monotonic());
        if (number != keeper->journal->out.id.number && keeper->disk->progress)
            keeper->disk->progress();
    }
}

static void *run(void *context)
{
    struct disk *disk = context;
    struct keeper keeper = {.disk = disk, .journal = &disk->journal};
    while (await_work(&keeper)) {
        double now = clock_monotonic();
        if (keeper.rewriting)
            continue_rewrite(&keeper, now);
        else if (wants_rewrite(&keeper, now))
            begin_rewrite(&keeper, now);
        else
            drain(&keeper, false, now);
    }
    rewrite_whole(&keeper);
    segment_writer_finish(&disk->journal.out);
    return NULL;
}

bool journal_start(struct disk *disk)
{
    struct journal *journal = &disk->journal;
    journal->base_now = clock_monotonic();
    journal->base_clocks = clock_reading_now();
    journal_resume(disk);
    return room_start(&journal->room, 1, run, disk);
}

void journal_stop(struct disk *disk)
{
    room_stop(&disk->journal.room);
    buffer_free(&disk->journal.queue);
    buffer_free(&disk->journal.blobs);
}
