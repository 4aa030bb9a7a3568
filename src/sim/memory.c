#include "sim/memory.h"

#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>

#include "base/log.h"

void out_of_memory(void)
{
    log_error("out of memory");
    exit(EXIT_FAILURE);
}

void *must_have(void *pointer)
{
    if (!pointer)
        out_of_memory();
    return pointer;
}

void *allocate(size_t count, size_t size)
{
    return must_have(calloc(count ? count : 1, size));
}

void prefer_large_pages(void *memory, size_t size)
{
    const size_t page = 4096, large_page = 2 << 20;
    size_t offset = (uintptr_t)memory % page;
    if (size >= large_page)
        madvise((char *)memory - offset, size + offset, MADV_HUGEPAGE);
}

void array_grow(struct array *array, size_t index, size_t item_size)
{
    size_t capacity = index + index / 2 + 64;
    char *items = must_have(reallocarray(array->items, capacity, item_size));
    prefer_large_pages(items, capacity * item_size);
    memset(items + array->capacity * item_size, 0, (capacity - array->capacity) * item_size);
    *array = (struct array){items, capacity};
}
