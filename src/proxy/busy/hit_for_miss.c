#include "proxy/busy/hit_for_miss.h"

#include <stdatomic.h>
#include <stdlib.h>

enum {
    ENTRY_COUNT = 16384,
    LIFETIME_SECONDS = 120
};

/* An entry is the top of the hash (32 bits), its expiry in seconds (30) and the kind (2). */
struct hit_for_miss {
    _Atomic uint64_t entries[ENTRY_COUNT];
};

struct hit_for_miss *hit_for_miss_new(void)
{
    return calloc(1, sizeof(struct hit_for_miss));
}

enum hit_for_miss_kind hit_for_miss_get(const struct hit_for_miss *table, uint64_t hash, double now)
{
    uint64_t entry =
        atomic_load_explicit(&table->entries[hash % ENTRY_COUNT], memory_order_relaxed);
    if (entry >> 32 != hash >> 32 || (double)((uint32_t)entry >> 2) <= now)
        return HFM_NONE;
    return (enum hit_for_miss_kind)(entry & 3);
}

void hit_for_miss_set(struct hit_for_miss *table, uint64_t hash, enum hit_for_miss_kind kind,
                      double now)
{
    /* A busy URL renews its entry once a minute, not at every response. */
    double checked = kind == HFM_NONE ? now : now + LIFETIME_SECONDS / 2.0;
    if (hit_for_miss_get(table, hash, checked) == kind)
        return;
    uint32_t expiry = (uint32_t)now + LIFETIME_SECONDS;
    uint64_t entry = hash >> 32 << 32 | expiry << 2 | kind;
    atomic_store_explicit(&table->entries[hash % ENTRY_COUNT], entry, memory_order_relaxed);
}
