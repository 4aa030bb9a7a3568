#include "sim/baselines/bounded.h"

#include <stdlib.h>

static void evict(struct bounded *cache, uint32_t object)
{
    struct entry *entry = entry_of(cache, object);
    cache->rule->remove(cache, object);
    entry->resident = false;
    cache->base.usage.size -= entry->size;
    cache->metadata -= (int64_t)(sizeof *entry + cache->base.overhead);
}

static void make_room(struct bounded *cache, uint64_t size)
{
    while (cache->base.usage.size + size > cache->settings.capacity)
        evict(cache, cache->rule->choose_victim(cache));
}

static void keep(struct bounded *cache, const struct sim_request *request)
{
    struct entry *entry = entry_of(cache, request->object);
    if (entry->resident) {
        cache->base.usage.size += request->size - entry->size;
        entry->size = request->size;
        cache->rule->touch(cache, request->object);
    } else {
        if (!cache->rule->gated)
            make_room(cache, request->size);
        cache->base.usage.size += request->size;
        cache->metadata += (int64_t)(sizeof *entry + cache->base.overhead);
        entry->size = request->size;
        entry->resident = true;
        cache->rule->admit(cache, request->object);
    }
    make_room(cache, 0);
}

static bool on_request(struct sim_cache *base, const struct sim_request *request, bool valid)
{
    struct bounded *cache = (struct bounded *)base;
    struct sim_usage *usage = &base->usage;
    usage->byte_seconds += (double)usage->size * (request->time - cache->now);
    usage->metadata_byte_seconds += (double)cache->metadata * (request->time - cache->now);
    cache->now = request->time;
    cache->requested = request->object;

    bool resident = ARRAY_AT(&cache->entries, struct entry, request->object)->resident;
    bool wanted = !cache->rule->wants || cache->rule->wants(cache, request, resident && valid);
    if (wanted && request->size <= cache->settings.capacity)
        keep(cache, request);
    else if (resident)
        evict(cache, request->object);
    if (usage->size > usage->peak_size)
        usage->peak_size = usage->size;
    cache->requests++;
    return resident;
}

static void on_expect(const struct sim_cache *base, uint32_t object)
{
    const struct bounded *cache = (const struct bounded *)base;
    if (object < cache->entries.capacity)
        __builtin_prefetch(entry_of(cache, object));
}

static void on_free(struct sim_cache *base)
{
    struct bounded *cache = (struct bounded *)base;
    free(cache->entries.items);
    free(cache->pool.items);
    free(cache);
}

void *bounded_new(size_t size, const struct eviction_rule *rule,
                  const struct baseline_settings *settings)
{
    struct bounded *cache = allocate(1, size);
    cache->base.request = on_request;
    cache->base.expect = on_expect;
    cache->base.free = on_free;
    cache->rule = rule;
    cache->settings = *settings;
    if (settings->capacity == 0)
        cache->settings.capacity = UINT64_MAX;
    return cache;
}

void pool_add(struct bounded *cache, uint32_t object)
{
    entry_of(cache, object)->place = cache->pool_count;
    *ARRAY_AT(&cache->pool, struct pooled, cache->pool_count++) = (struct pooled){.object = object};
}

void pool_remove(struct bounded *cache, uint32_t object)
{
    uint32_t place = entry_of(cache, object)->place;
    struct pooled last = *pool_at(cache, --cache->pool_count);
    *pool_at(cache, place) = last;
    entry_of(cache, last.object)->place = place;
}

void queue_add(struct bounded *cache, struct queue *queue, uint32_t object)
{
    struct entry *entry = entry_of(cache, object);
    entry->older = queue->newest;
    entry->newer = NO_OBJECT;
    *(entry->older == NO_OBJECT ? &queue->oldest : &entry_of(cache, entry->older)->newer) = object;
    queue->newest = object;
}

void queue_remove(struct bounded *cache, struct queue *queue, uint32_t object)
{
    uint32_t older = entry_of(cache, object)->older, newer = entry_of(cache, object)->newer;
    *(older == NO_OBJECT ? &queue->oldest : &entry_of(cache, older)->newer) = newer;
    *(newer == NO_OBJECT ? &queue->newest : &entry_of(cache, newer)->older) = older;
}

void ignore_object(struct bounded *cache, uint32_t object)
{
    (void)cache;
    (void)object;
}
