#include "proxy/busy/hit_for_miss.h"

#include <stdatomic.h>
#include <stdlib.h>

enum {
    MARK_COUNT = 16384,
    MARK_SECONDS = 120
};

/* An entry is the top of the hash (32 bits), its expiry in seconds (30) and the mark (2). */
struct marks {
    _Atomic uint64_t entries[MARK_COUNT];
};

struct marks *marks_new(void)
{
    return calloc(1, sizeof(struct marks));
}

enum mark marks_get(const struct marks *marks, uint64_t hash, double now)
{
    uint64_t entry = atomic_load_explicit(&marks->entries[hash % MARK_COUNT], memory_order_relaxed);
    if (entry >> 32 != hash >> 32 || (double)((uint32_t)entry >> 2) <= now)
        return MARK_NONE;
    return (enum mark)(entry & 3);
}

void marks_set(struct marks *marks, uint64_t hash, enum mark mark, double now)
{
    /* A busy URL renews its mark once a minute, not at every response. */
    double checked = mark == MARK_NONE ? now : now + MARK_SECONDS / 2.0;
    if (marks_get(marks, hash, checked) == mark)
        return;
    uint32_t expiry = (uint32_t)now + MARK_SECONDS;
    uint64_t entry = hash >> 32 << 32 | expiry << 2 | mark;
    atomic_store_explicit(&marks->entries[hash % MARK_COUNT], entry, memory_order_relaxed);
}
