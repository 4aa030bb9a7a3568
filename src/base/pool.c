#include "base/pool.h"

#include <stdint.h>
#include <stdlib.h>
#include <string.h>

enum {
    CLASS_STEP = 64,
#ifdef __SANITIZE_ADDRESS__
    SPARE_MAX = 0, /* reuse would hide a use after free */
#else
    SPARE_MAX = 512, /* in each class */
#endif
};

struct pool_block {
    size_t size_class;
    struct pool_block *next;
    _Alignas(max_align_t) char memory[];
};

static size_t size_of_class(size_t size_class)
{
    return (size_class + 1) * CLASS_STEP;
}

static struct pool_block *block_of(void *memory)
{
    return (struct pool_block *)((char *)memory - offsetof(struct pool_block, memory));
}

void *pool_alloc(struct pool *pool, size_t size)
{
    if (size > SIZE_MAX / 2)
        return NULL;
    size_t size_class = size > 0 ? (size - 1) / CLASS_STEP : 0;
    struct pool_block *block =
        pool && size_class < POOL_CLASSES ? pool->spare[size_class].first : NULL;
    if (block) {
        pool->spare[size_class].first = block->next;
        pool->spare[size_class].count--;
        return block->memory;
    }
    block = malloc(sizeof *block + size_of_class(size_class));
    if (!block)
        return NULL;
    block->size_class = size_class;
    return block->memory;
}

void *pool_calloc(struct pool *pool, size_t count, size_t size)
{
    void *memory = size == 0 || count <= SIZE_MAX / size ? pool_alloc(pool, count * size) : NULL;
    return memory ? memset(memory, 0, count * size) : NULL;
}

void pool_free(struct pool *pool, void *memory)
{
    if (!memory)
        return;
    struct pool_block *block = block_of(memory);
    size_t size_class = block->size_class;
    if (!pool || size_class >= POOL_CLASSES || pool->spare[size_class].count == SPARE_MAX) {
        free(block);
        return;
    }
    block->next = pool->spare[size_class].first;
    pool->spare[size_class].first = block;
    pool->spare[size_class].count++;
}

void *pool_realloc(struct pool *pool, void *memory, size_t size)
{
    size_t old_size = memory ? size_of_class(block_of(memory)->size_class) : 0;
    if (memory && size <= old_size)
        return memory;
    void *larger = pool_alloc(pool, size);
    if (larger && memory) {
        memcpy(larger, memory, old_size);
        pool_free(pool, memory);
    }
    return larger;
}

void pool_release(struct pool *pool)
{
    for (size_t i = 0; i < POOL_CLASSES; i++) {
        while (pool->spare[i].first) {
            struct pool_block *block = pool->spare[i].first;
            pool->spare[i].first = block->next;
            free(block);
        }
        pool->spare[i].count = 0;
    }
}
