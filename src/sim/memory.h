/* Allocation for a batch program: without memory there is no result to save, so these say so and
 * exit with status 1. Any thread. */
#ifndef TTLPROXY_SIM_MEMORY_H
#define TTLPROXY_SIM_MEMORY_H

#include <stddef.h>

_Noreturn void out_of_memory(void);

/* Returns `pointer`, unless it is NULL. */
void *must_have(void *pointer) __attribute__((returns_nonnull));

/* Zeroed; the caller frees it. */
void *allocate(size_t count, size_t size) __attribute__((returns_nonnull));

/* A hint for a large table that is read at random. */
void prefer_large_pages(void *memory, size_t size);

/* An array that grows to hold any index asked for, with zeroed items. Starts zeroed. */
struct array {
    void *items; /* the owner frees it */
    size_t capacity;
};

void array_grow(struct array *array, size_t index, size_t item_size);

/* Pointers from earlier calls are void after one with a higher index. */
static inline void *array_at(struct array *array, size_t index, size_t item_size)
{
    if (index >= array->capacity)
        array_grow(array, index, item_size);
    return (char *)array->items + index * item_size;
}

#define ARRAY_AT(array, type, index) ((type *)array_at(array, index, sizeof(type)))

#endif
