/* The state that the disk tier's parts share; private to them. Its locks come after a shard's. */
#ifndef TTLPROXY_STORE_DISK_CONTEXT_H
#define TTLPROXY_STORE_DISK_CONTEXT_H

#include "store/disk.h"
#include "store/disk/blobs.h"
#include "store/disk/segment_set.h"
#include "store/disk/threads.h"
#include "store/format/records.h"
#include "store/memory/backing.h"

/* Objects on their way to the disk (writer.c). */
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

/* Reads that have to wait (reader.c). */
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
    struct blobs blobs;
    size_t blobs_to_rewrite;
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
    struct backing backing;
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

static inline struct disk *disk_of(struct backing *backing)
{
    return CONTAINER_OF(backing, struct disk, backing);
}

/* Counts trouble in `counter`, and logs it unless some was logged a moment ago. */
void disk_warn(struct disk *disk, _Atomic uint64_t *counter, const char *what, int error);

#endif
