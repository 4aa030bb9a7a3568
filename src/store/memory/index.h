/* A chained hash table that grows and shrinks a bucket at a time, so that it never stalls. The
 * caller locks. Entries with equal hashes stay in order. */
#ifndef TTLPROXY_STORE_MEMORY_INDEX_H
#define TTLPROXY_STORE_MEMORY_INDEX_H

#include "store/memory/table.h"

struct entry {
    uint64_t hash;
    struct entry *next;
};

struct index {
    size_t bucket_count;
    struct table buckets;
    size_t count;
    size_t expected; /* entries to keep room for, even if they are not there yet */
};

bool index_init(struct index *index, struct arena *arena); /* false without memory */

/* Where the chain starts that holds every entry with this hash, among others. */
static inline struct entry **index_chain(const struct index *index, uint64_t hash)
{
    return (struct entry **)index->buckets.items + bucket_of(hash, index->bucket_count);
}

/* What points to `entry`, or NULL if it is not there under `hash`. `entry` may be dangling. */
struct entry **index_find(const struct index *index, uint64_t hash, const struct entry *entry);

/* `at` is in its chain. */
void index_add(struct index *index, struct entry **at, struct entry *entry);

/* Leaves the other entries where they are, so that a chain can be walked meanwhile. */
void index_remove(struct index *index, struct entry *entry);

/* Fits the number of buckets to the entries, with work in proportion to the changes since. */
void index_fit(struct index *index, struct arena *arena);

/* A walk takes the hashes in an order that no resizing disturbs. It starts at position 0, and has
 * ended when it is back there. This gives the chain at `position`, and moves on. */
struct entry *index_walk(const struct index *index, uint64_t *position);

#endif
