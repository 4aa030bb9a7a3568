/* Keeps freed small blocks for reuse. nghttp2 and libcurl make many for each request, in bursts
 * longer than malloc's per-thread cache. The calls mean what malloc's do.
 *
 * A pool is for one thread, and is ready when zeroed. A block may be freed into any pool, and NULL
 * is a pool that keeps nothing. */
#ifndef TTLPROXY_BASE_POOL_H
#define TTLPROXY_BASE_POOL_H

#include <stddef.h>

enum {
    POOL_CLASSES = 16
};

struct pool {
    struct {
        struct pool_block *first;
        unsigned count;
    } spare[POOL_CLASSES];
};

void *pool_alloc(struct pool *pool, size_t size);
void *pool_calloc(struct pool *pool, size_t count, size_t size);
void *pool_realloc(struct pool *pool, void *memory, size_t size);
void pool_free(struct pool *pool, void *memory);

/* Gives the spare blocks back. */
void pool_release(struct pool *pool);

#endif
