#include "store/memory/index.h"

#include <sys/param.h>

#include "base/check.h"

enum {
    BUCKETS_MIN = 512
};

static bool resize(struct index *index, struct arena *arena, size_t count)
{
    if (!table_resize(&index->buckets, arena, count * sizeof(struct entry *)))
        return false;
    index->bucket_count = count;
    return true;
}

bool index_init(struct index *index, struct arena *arena)
{
    *index = (struct index){0};
    return resize(index, arena, BUCKETS_MIN); /* a first mapping is all zeros */
}

struct entry **index_find(const struct index *index, uint64_t hash, const struct entry *entry)
{
    for (struct entry **at = index_chain(index, hash); *at; at = &(*at)->next)
        if (*at == entry && (*at)->hash == hash)
            return at;
    return NULL;
}

void index_add(struct index *index, struct entry **at, struct entry *entry)
{
    entry->next = *at;
    *at = entry;
    index->count++;
}

void index_remove(struct index *index, struct entry *entry)
{
    struct entry **at = index_find(index, entry->hash, entry);
    CHECK(at);
    *at = entry->next;
    index->count--;
}

static bool split(struct index *index, struct arena *arena)
{
    size_t last = index->bucket_count;
    if (!resize(index, arena, last + 1))
        return false;
    struct entry **buckets = index->buckets.items;
    struct entry **moved = &buckets[last];
    for (struct entry **at = &buckets[bucket_parent(last + 1)]; *at;) {
        struct entry *entry = *at;
        if (bucket_of(entry->hash, last + 1) == last) {
            *at = entry->next;
            *moved = entry;
            moved = &entry->next;
        } else {
            at = &entry->next;
        }
    }
    *moved = NULL;
    return true;
}

static void merge(struct index *index, struct arena *arena)
{
    struct entry **buckets = index->buckets.items;
    size_t last = index->bucket_count - 1;
    if (buckets[last]) {
        struct entry **end = &buckets[bucket_parent(last + 1)];
        while (*end)
            end = &(*end)->next;
        *end = buckets[last];
    }
    resize(index, arena, last);
}

void index_fit(struct index *index, struct arena *arena)
{
    while (index->bucket_count < MAX(index->count, index->expected) && split(index, arena))
        continue;
    while (index->bucket_count > MAX(BUCKETS_MIN, index->expected) &&
           index->bucket_count > index->count * 3 / 2)
        merge(index, arena);
}

static uint64_t reverse_bits(uint64_t x)
{
    x = (x & 0x5555555555555555U) << 1 | (x >> 1 & 0x5555555555555555U);
    x = (x & 0x3333333333333333U) << 2 | (x >> 2 & 0x3333333333333333U);
    x = (x & 0x0f0f0f0f0f0f0f0fU) << 4 | (x >> 4 & 0x0f0f0f0f0f0f0f0fU);
    return __builtin_bswap64(x);
}

/* A position is a hash with its bits reversed, which makes every bucket one run of positions. */
struct entry *index_walk(const struct index *index, uint64_t *position)
{
    uint64_t hash = reverse_bits(*position);
    uint64_t mask = bucket_mask(index->bucket_count);
    bool has_split = ((hash & mask) | (mask ^ mask >> 1)) < index->bucket_count;
    *position = (*position | ~reverse_bits(has_split ? mask : mask >> 1)) + 1;
    return *index_chain(index, hash);
}
