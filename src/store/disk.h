/* The disk tier (docs/disk.md). An object's body is written at its second request. When memory is
 * full, such an object is replaced by a stub, which has its metadata and state but no body, and
 * which expires, is swept and is purged as any object is.
 *
 * Threads of the tier's own do the waiting. Any thread may call anything, except as noted. Trouble
 * with the disk is logged and counted, and costs hits only. */
#ifndef TTLPROXY_STORE_DISK_H
#define TTLPROXY_STORE_DISK_H

#include "base/mailbox.h"
#include "store/snapshot.h"

struct disk;

/* Gives an empty store a tier of `limit` bytes, and fills it with what the directory holds, as
 * snapshot_restore() would. It blocks, and needs the store to itself. The directory must outlast
 * the tier. NULL after adding a line to `errors`. */
struct disk *disk_open(const struct snapshot *from, uint64_t limit,
                       struct restore_callbacks callbacks, struct buffer *errors);

/* Finishes the writes, and saves the index. The same conditions hold. Afterwards the store is good
 * only for snapshot_save(), which takes what is not on disk, and store_free(). Takes NULL. */
void disk_close(struct disk *disk);

/* For a run without a tier, whose purges an old one would not know of: deletes it. */
bool disk_discard(const struct state_dir *dir, struct buffer *errors);

/* Keeps a copy, in place of any of that name, for the next disk_open() even after a crash. That
 * drops those which `on_blob` has no use for. */
void disk_put_blob(struct disk *disk, struct blob blob);

/* The whole object for a stub, for store_lookup(), if the kernel has its body at hand. Otherwise
 * NULL. */
struct object *disk_read_nowait(struct disk *disk, struct object *stub, double now);

struct disk_read;

/* The same in the background: `letter` is posted when it is over. NULL if the disk is too busy. */
struct disk_read *disk_read_start(struct disk *disk, struct object *stub, struct mailbox *mailbox,
                                  struct letter *letter);
bool disk_read_is_over(const struct disk_read *read);

/* Frees it, over or not, and returns the object if there is one. Nothing is posted after this.
 * While a read that was given up as `overdue` goes on, no other is taken. */
struct object *disk_read_end(struct disk *disk, struct disk_read *read, bool overdue);

enum durability {
    DURABILITY_PENDING,
    DURABILITY_REACHED,
    DURABILITY_FAILED /* the disk takes neither writes nor deletions */
};

/* Asks that no crash may undo the removals and changes made so far; returns a ticket to poll. */
uint64_t disk_commit(struct disk *disk);
enum durability disk_durability(struct disk *disk, uint64_t ticket);

struct disk_usage {
    uint64_t limit;
    uint64_t used;    /* by its files */
    uint64_t size;    /* bodies that the index refers to */
    uint64_t objects; /* likewise */
    double fullness;  /* of whichever runs out first: the disk, or the memory for stubs */
    uint64_t bytes_written;
    uint64_t skipped_writes;
    uint64_t errors;
};

struct disk_usage disk_usage(struct disk *disk);

#endif
