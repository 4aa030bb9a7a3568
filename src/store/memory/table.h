/* An array that grows and shrinks at its end without being copied, and counts against the arena's
 * limit; and linear hashing over one, which adds or removes one bucket at a time. The caller locks.
 * A zeroed table is empty. */
#ifndef TTLPROXY_STORE_MEMORY_TABLE_H
#define TTLPROXY_STORE_MEMORY_TABLE_H

#include "store/memory/arena.h"

struct table {
    void *items; /* may move at every resize */
    size_t mapped;
    size_t charged;
};

/* Growth may pass the limit, and fails only if the kernel refuses. New items are undefined. */
bool table_resize(struct table *table, struct arena *arena, size_t bytes);
void table_free(struct table *table, struct arena *arena);

/* The hash bits that tell `count` buckets apart, for a count of at least 1. */
static inline uint64_t bucket_mask(size_t count)
{
    return count > 1 ? UINT64_MAX >> __builtin_clzll(count - 1) : 0;
}

static inline size_t bucket_of(uint64_t hash, size_t count)
{
    uint64_t mask = bucket_mask(count);
    return (hash & mask) < count ? hash & mask : hash & mask >> 1;
}

/* The bucket from which the last of `count` split off, for a count of at least 2. */
static inline size_t bucket_parent(size_t count)
{
    return bucket_of(count - 1, count - 1);
}

#endif
