/* The last blob of each name, in the order in which they were put, for the journal to write again.
 * The caller locks. A zeroed set is empty. */
#ifndef TTLPROXY_STORE_DISK_BLOBS_H
#define TTLPROXY_STORE_DISK_BLOBS_H

#include "store/memory/list.h"
#include "store/snapshot.h"

struct blobs {
    void *by_name; /* for tsearch() */
    struct list order;
    size_t count;
    _Atomic uint64_t bytes; /* may be read without the lock; charged to the store */
};

/* Keeps a copy. False, with nothing changed, without memory. */
bool blobs_put(struct blobs *blobs, struct store *store, struct blob blob);

/* Moves the first to the back, and returns it. It lasts until its name is put or removed. */
struct blob blobs_rotate(struct blobs *blobs);

void blobs_remove_last(struct blobs *blobs, struct store *store);

#endif
