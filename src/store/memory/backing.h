/* All that passes between the store's memory and a backing store, which keeps bodies on disk.
 * Memory knows it only as `struct backing`; it, in turn, reads objects through layout.h and changes
 * the index through the calls here. Any thread. Its locks come after a shard's. */
#ifndef TTLPROXY_STORE_MEMORY_BACKING_H
#define TTLPROXY_STORE_MEMORY_BACKING_H

#include "store/memory/layout.h"

/* Called under the lock of the object's shard. */
struct backing {
    /* An object with a location enters or leaves the index. False if the location is gone. */
    bool (*added)(struct backing *backing, const struct object *object);
    void (*removed)(struct backing *backing, const struct object *object);

    /* Its state has changed. That `invalidates` if the old state must not come back. */
    void (*changed)(struct backing *backing, const struct object *object, bool invalidates);

    /* An object without a location is requested again. True if it will be written: then the callee
     * holds it, and owes a call of store_end_write(). */
    bool (*write)(struct backing *backing, struct object *object);

    /* A stub's body has been read for a lookup. True if it should stay in memory. */
    bool (*promote)(struct backing *backing, const struct object *stub, double now);
};

/* For an empty store; or with NULL, for one that will change no more. */
void store_set_backing(struct store *store, struct backing *backing);

/* The rest are called with no lock held. */

/* `segment` is 0 if the write failed. An object that has left the index gets no location. */
void store_end_write(struct store *store, struct object *object, uint32_t segment, uint32_t offset,
                     double now);

/* Evicts the stubs with this hash, and perhaps others, whose bodies were in a segment. An object
 * that is in memory too stays there, and may be written again. */
void store_forget_segment(struct store *store, uint64_t hash, uint32_t segment, double now);

/* A new reference to what the index has for the same response, with or without a body; or NULL. */
struct object *store_find_same(struct store *store, const struct object *stub);

/* If the index has a stub for the same response, `loaded` replaces it; or if NULL, its ghost. */
void store_replace_stub(struct store *store, const struct object *stub, struct object *loaded,
                        double now);

/* Hints for a bulk insert, while no other thread has the store. The first is undone with 0. */
void store_expect_stubs(struct store *store, uint64_t count);
void store_prefetch(struct store *store, uint64_t hash);

/* The part that is in use of the memory that stubs may take. */
double store_stub_fullness(const struct store *store);

#endif
