/* The disk tier from the inside; private to the store. Its locks come after a shard's. */
#ifndef TTLPROXY_STORE_DISK_CONTEXT_H
#define TTLPROXY_STORE_DISK_CONTEXT_H

#include "store/disk.h"
#include "store/disk/segment_set.h"
#include "store/format/records.h"
#include "store/memory/shard.h"

enum {
    READER_THREADS = 8
};

/* A thread, or several, that sleeps until there is work. */
struct thread_group {
    pthread_mutex_t lock;
    pthread_cond_t wake;
    bool stopping;
    size_t thread_count;
    pthread_t ids[READER_THREADS];
};

bool threads_start(struct thread_group *threads, size_t count, void *(*run)(void *),
                   struct disk *disk);
void threads_wait(struct thread_group *threads, double seconds); /* with the lock held */
void threads_stop(struct thread_group *threads);

/* Objects on their way to the disk (disk_writer.c). */
struct writer {
    struct thread_group threads;
    /* Under the threads' lock. */
    struct object **ring;
    size_t capacity;
    size_t first;
    size_t count;
    uint64_t queued_bytes;
    bool backing_off; /* after an error */
    /* Its thread's. */
    struct segment_writer out;
    struct segment *segment; /* that `out` is filling, once it has a file */
};

/* Reads that have to wait (disk_reader.c). */
struct readers {
    struct thread_group threads;
    /* Under the threads' lock. */
    struct list waiting;
    struct list running;
    size_t count;
    size_t overdue;
    /* A period ends when bodies as large as half the memory have been read. */
    _Atomic uint64_t period_bytes;
    _Atomic double period_start;
    _Atomic double last_period_start;
};

/* The index on disk: every change to it, in order (journal.c). */
struct journal {
    struct thread_group threads;
    /* Under the threads' lock. */
    struct buffer queue;
    bool recording;
    bool incomplete;        /* something has changed that its files do not say */
    uint64_t invalidations; /* so far: the records whose loss would bring something back */
    uint64_t tickets;
    struct buffer blobs;
    double base_now; /* the clocks that records are written against */
    struct clock_reading base_clocks;
    /* Its thread's. */
    struct segment_writer out;
    bool must_rewrite; /* before any commit counts */
    _Atomic uint64_t committed;
    _Atomic uint64_t refused;
    _Atomic uint64_t bytes;
};

struct disk {
    struct store *store;
    const struct state_dir *dir;
    void (*progress)(void);
    uint64_t limit;
    uint64_t segment_bytes;
    uint32_t first_segment; /* of this run: past any number that a file or an entry has */
    struct segment_set segments;
    struct writer writer;
    struct readers readers;
    struct journal journal;

    /* Of the objects in the index that have a location. */
    _Atomic uint64_t objects;
    _Atomic uint64_t size;
    _Atomic uint64_t meta_bytes;

    _Atomic uint64_t bytes_written;
    _Atomic uint64_t skipped_writes;
    _Atomic uint64_t errors;
    _Atomic int64_t next_warning;
};

/* Counts trouble in `counter`, and logs it unless some was logged a moment ago. */
void disk_warn(struct disk *disk, _Atomic uint64_t *counter, const char *what, int error);

/* Under the lock of the object's shard. */

/* An object with a location enters or leaves the index. False if the location is gone. */
bool disk_entered(struct disk *disk, const struct object *object);
void disk_left(struct disk *disk, const struct object *object);

/* Queues an object in the index for writing, if it has no location and the disk can keep up. */
void writer_offer(struct disk *disk, struct object *object);

/* Counts a stub's body as read, and says whether it should stay in memory. */
bool readers_promote(struct disk *disk, const struct object *stub, double now);

/* Notes an object's metadata, location and state. It `invalidates` if the old state must not come
 * back.
 */
void journal_entry(struct disk *disk, const struct object *object, bool invalidates);
void journal_removal(struct disk *disk, const struct object *object);

/* For disk.c. A part that has started is stopped; the others may be. */

bool writer_start(struct disk *disk);
void writer_stop(struct disk *disk);
bool readers_start(struct disk *disk);
bool journal_replay(struct disk *disk, const struct snapshot *from, struct snapshot_taker loader,
                    struct buffer *errors);
bool journal_start(struct disk *disk);
void journal_stop(struct disk *disk);

/* For journal.c and its thread, in journal_keeper.c. */

enum {
    QUEUE_HEADING_BYTES = 6,
    JOURNAL_BATCH_BYTES = 32 << 10 /* worth waking the thread for */
};

/* Before each record in the queue. */
struct queue_heading {
    uint32_t length;
    uint16_t kind;
};

static inline void codec_queue_heading(struct codec *codec, struct queue_heading *heading)
{
    CODEC_UNSIGNED(codec, heading->length);
    CODEC_UNSIGNED(codec, heading->kind);
}

struct journal_batch {
    struct buffer records;
    uint64_t tickets; /* that they answer */
    bool incomplete;
};

/* Takes what is queued. The caller frees the records with journal_batch_free(). */
struct journal_batch journal_take(struct disk *disk);
void journal_batch_free(struct disk *disk, struct journal_batch *batch);

/* Between these two, no records are queued. The second queues the blobs. */
void journal_pause(struct disk *disk);
void journal_resume(struct disk *disk);

#endif
