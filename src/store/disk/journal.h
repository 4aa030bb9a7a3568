/* The queue of records for the index's files. Any thread. */
#ifndef TTLPROXY_STORE_DISK_JOURNAL_H
#define TTLPROXY_STORE_DISK_JOURNAL_H

#include "store/disk/context.h"

/* Under the lock of the object's shard. An entry has its metadata, location and state. */
void journal_entry(struct disk *disk, const struct object *object, bool invalidates);
void journal_removal(struct disk *disk, const struct object *object);

/* The rest is for the journal's writer. */

enum {
    JOURNAL_BATCH_BYTES = 32 << 10 /* worth waking the thread for */
};

/* Before each record in the queue, at any alignment. */
struct __attribute__((packed)) queue_heading {
    uint32_t length;
    uint16_t kind;
};

struct journal_batch {
    struct buffer records;
    uint64_t tickets; /* that they answer */
    bool incomplete;
};

/* Takes what is queued. The caller frees the records with journal_batch_free(). */
struct journal_batch journal_take(struct disk *disk);
void journal_batch_free(struct disk *disk, struct journal_batch *batch);

/* Between these two, no records are queued. After the second, the blobs are due again. */
void journal_pause(struct disk *disk);
void journal_resume(struct disk *disk);

/* Queues one of the blobs that are due; false if none is. */
bool journal_rewrite_blob(struct disk *disk);

#endif
