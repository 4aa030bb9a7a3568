#include "store/memory/table.h"

#include <sys/mman.h>
#include <sys/param.h>

enum {
    STEP = 4096,
    FIRST_MAPPING = 1 << 20,
    GROWTH = 8
};

/* Moves page tables, not bytes. The target is mapped first because sanitizers follow mmap(), and
 * not mremap(). */
static bool remap(struct table *table, size_t size)
{
    void *target = map_memory(size);
    if (!target)
        return false;
    if (table->items && mremap(table->items, table->mapped, size, MREMAP_MAYMOVE | MREMAP_FIXED,
                               target) == MAP_FAILED) {
        munmap(target, size);
        return false;
    }
    table->items = target;
    table->mapped = size;
    return true;
}

bool table_resize(struct table *table, struct arena *arena, size_t bytes)
{
    size_t needed = roundup(bytes, STEP);
    /* Some slack, or a size that wavers round a step would call the kernel each time. */
    if (needed <= table->charged && table->charged - needed <= STEP + needed / 32)
        return true;
    if (needed > table->mapped && !remap(table, roundup(needed * GROWTH, FIRST_MAPPING)))
        return false;
    if (needed < table->charged)
        discard_memory((char *)table->items + needed, table->charged - needed);
    arena_charge(arena, (int64_t)needed - (int64_t)table->charged);
    table->charged = needed;
    return true;
}

void table_free(struct table *table, struct arena *arena)
{
    if (table->items)
        munmap(table->items, table->mapped);
    arena_charge(arena, -(int64_t)table->charged);
    *table = (struct table){0};
}
