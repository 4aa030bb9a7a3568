#include "origin/heap.h"

#include <string.h>

static _Thread_local struct pool *current;

void heap_use(struct pool *pool)
{
    current = pool;
}

static void *on_malloc(size_t size)
{
    return pool_alloc(current, size);
}

static void on_free(void *memory)
{
    pool_free(current, memory);
}

static void *on_realloc(void *memory, size_t size)
{
    return pool_realloc(current, memory, size);
}

static char *on_strdup(const char *text)
{
    size_t size = strlen(text) + 1;
    char *copy = pool_alloc(current, size);
    return copy ? memcpy(copy, text, size) : NULL;
}

static void *on_calloc(size_t count, size_t size)
{
    return pool_calloc(current, count, size);
}

CURLcode heap_start_libcurl(void)
{
    return curl_global_init_mem(CURL_GLOBAL_DEFAULT, on_malloc, on_free, on_realloc, on_strdup,
                                on_calloc);
}
