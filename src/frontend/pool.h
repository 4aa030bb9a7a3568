/* Keeps freed small blocks for reuse. nghttp2 makes several for each request, in bursts longer than
 * malloc's per-thread cache. One thread; a zeroed pool is ready. The calls mean what malloc's do.
 */
#ifndef TTLPROXY_FRONTEND_POOL_H
#define TTLPROXY_FRONTEND_POOL_H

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
void *pool_realloc(struct pool *pool, void *memory, size_t size);
void pool_free(struct pool *pool, void *memory);

/* Gives the spare blocks back. */
void pool_release(struct pool *pool);

#endif
