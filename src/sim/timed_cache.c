#include "sim/timed_cache.h"

#include <stdlib.h>

#include "base/hash.h"
#include "sim/deadlines.h"
#include "sim/memory.h"

enum {
    /* Metadata: a policy's record of an object, and a ghost as the daemon stores one. */
    OBJECT_METADATA = sizeof(struct residence),
    GHOST_METADATA = 32,
    GHOSTS_ALL_COUNTED = 8192,
    GHOST_SAMPLE = 17,
    /* Shallow objects are spared while they hold less than one part in this many. */
    SHALLOW_PARTS = 10,
    NONE = UINT32_MAX
};

struct entry {
    struct residence residence;
    uint64_t size;
    uint32_t older; /* within its type and rank; only when memory is bounded */
    uint32_t newer;
    uint32_t type;
    enum found state;
};

struct queue {
    uint32_t oldest;
    uint32_t newest;
};

/* Usage, and what is needed to bring it up to date. */
struct meter {
    struct sim_usage *usage;
    int64_t metadata;
    double time;
};

struct counts {
    uint64_t objects;
    uint64_t evictions;
    uint64_t costly_evictions;
};

struct type {
    struct policy *policy;
    struct policy_local *local;
    struct sim_usage usage;
    struct meter meter;
    struct queue ranks[RANK_COUNT];
    uint64_t shallow_size;
    uint64_t size_goal;
    struct counts counts;
    int64_t policy_bytes;
    bool has_ratio_target;
};

struct timed_cache {
    struct sim_cache base;
    struct meter meter;
    struct array entries; /* as many as `deadlines` has room for */
    struct deadlines deadlines;
    struct shadow_price shadow_price;
    uint64_t memory;
    uint64_t requests;
    struct counts counts;
    double now;
    size_t type_count;
    struct type types[];
};

static struct entry *entry_of(const struct timed_cache *cache, uint32_t object)
{
    return (struct entry *)cache->entries.items + object;
}

static void meter_advance(struct meter *meter, double now)
{
    double elapsed = now - meter->time;
    meter->usage->byte_seconds += (double)(int64_t)meter->usage->size * elapsed;
    meter->usage->metadata_byte_seconds += (double)meter->metadata * elapsed;
    meter->time = now;
}

static void meter_add(struct meter *meter, double now, int64_t size, int64_t metadata)
{
    meter_advance(meter, now);
    meter->metadata += metadata;
    meter->usage->size += (uint64_t)size;
    if (meter->usage->size > meter->usage->peak_size)
        meter->usage->peak_size = meter->usage->size;
}

static void account(struct timed_cache *cache, struct type *type, int64_t size, int64_t metadata)
{
    meter_add(&cache->meter, cache->now, size, metadata);
    meter_add(&type->meter, cache->now, size, metadata);
}

static void enqueue(struct timed_cache *cache, struct type *type, uint32_t object)
{
    struct entry *entry = entry_of(cache, object);
    struct queue *queue = &type->ranks[entry->residence.rank];
    entry->older = queue->newest;
    entry->newer = NONE;
    *(entry->older == NONE ? &queue->oldest : &entry_of(cache, entry->older)->newer) = object;
    queue->newest = object;
    type->shallow_size += entry->residence.rank == RANK_SHALLOW ? entry->size : 0;
}

static void dequeue(struct timed_cache *cache, struct type *type, const struct entry *entry)
{
    struct queue *queue = &type->ranks[entry->residence.rank];
    *(entry->older == NONE ? &queue->oldest : &entry_of(cache, entry->older)->newer) = entry->newer;
    *(entry->newer == NONE ? &queue->newest : &entry_of(cache, entry->newer)->older) = entry->older;
    type->shallow_size -= entry->residence.rank == RANK_SHALLOW ? entry->size : 0;
}

static double deadline_of(const struct entry *entry)
{
    const struct residence *residence = &entry->residence;
    return residence->last_request +
           (entry->state == FOUND_OBJECT ? residence->keep : residence->ghost);
}

static int64_t object_metadata(const struct timed_cache *cache)
{
    return OBJECT_METADATA + (int64_t)cache->base.overhead;
}

/* A ghost needs a timer only to be counted as metadata, so past the first objects a few stand for
 * all. The others are found expired when they are next asked for. */
static int64_t ghost_metadata(uint32_t object)
{
    if (object < GHOSTS_ALL_COUNTED)
        return GHOST_METADATA;
    return object % GHOST_SAMPLE == 0 ? GHOST_SAMPLE * GHOST_METADATA : 0;
}

static void forget(struct timed_cache *cache, uint32_t object)
{
    struct entry *entry = entry_of(cache, object);
    struct type *type = &cache->types[entry->type];
    if (entry->state == FOUND_GHOST) {
        account(cache, type, 0, -ghost_metadata(object));
    } else if (entry->state == FOUND_OBJECT) {
        account(cache, type, -(int64_t)entry->size, -object_metadata(cache));
        cache->counts.objects--;
        if (cache->memory)
            dequeue(cache, type, entry);
    }
    entry->state = FOUND_NOTHING;
}

/* For an entry that holds nothing. */
static void leave_ghost(struct timed_cache *cache, uint32_t object)
{
    struct entry *entry = entry_of(cache, object);
    if (entry->residence.last_request + entry->residence.ghost <= cache->now)
        return;
    entry->state = FOUND_GHOST;
    if (ghost_metadata(object) == 0)
        return;
    account(cache, &cache->types[entry->type], 0, ghost_metadata(object));
    deadlines_file_by(&cache->deadlines, object, deadline_of(entry));
}

/* A request that lengthens a timer leaves it filed where it was, to be filed again from here. */
static void expire_until(struct timed_cache *cache, double now)
{
    struct deadlines *deadlines = &cache->deadlines;
    while (deadlines->count > 0 && deadlines->heap[0].time < now) {
        struct deadline due = deadlines->heap[0];
        struct entry *entry = entry_of(cache, due.object);
        if (entry->state != FOUND_NOTHING && deadline_of(entry) <= due.time) {
            cache->now = due.time;
            forget(cache, due.object);
            leave_ghost(cache, due.object);
        }
        if (entry->state == FOUND_NOTHING ||
            (entry->state == FOUND_GHOST && ghost_metadata(due.object) == 0))
            deadlines_remove_first(deadlines);
        else
            deadlines_postpone_first(deadlines, deadline_of(entry));
        __builtin_prefetch(entry_of(cache, deadlines->heap[0].object));
    }
    cache->now = now;
}

static int claim_to_memory(const struct type *type)
{
    if (type->size_goal > 0 && type->usage.size > type->size_goal)
        return 0;
    return type->has_ratio_target ? 2 : 1;
}

/* The largest of the types with the weakest claim. */
static struct type *type_to_shrink(struct timed_cache *cache)
{
    struct type *chosen = cache->types;
    for (struct type *type = chosen + 1; type < cache->types + cache->type_count; type++) {
        int weaker = claim_to_memory(chosen) - claim_to_memory(type);
        if (type->usage.size > 0 && (chosen->usage.size == 0 || weaker > 0 ||
                                     (weaker == 0 && type->usage.size > chosen->usage.size)))
            chosen = type;
    }
    return chosen;
}

static void count_eviction(struct timed_cache *cache, struct type *type, const struct entry *entry)
{
    bool covered = entry->residence.rank >= RANK_COVERS_COST;
    type->counts.evictions++;
    cache->counts.evictions++;
    type->counts.costly_evictions += covered;
    cache->counts.costly_evictions += covered;
}

static void evict_one(struct timed_cache *cache)
{
    struct type *type = type_to_shrink(cache);
    int rank = type->shallow_size < type->usage.size / SHALLOW_PARTS ? RANK_SHALLOW + 1 : 0;
    while (type->ranks[rank].oldest == NONE)
        rank++;
    uint32_t object = type->ranks[rank].oldest;
    forget(cache, object);
    leave_ghost(cache, object);
    count_eviction(cache, type, entry_of(cache, object));
}

static void store(struct timed_cache *cache, struct type *type, uint32_t object)
{
    struct entry *entry = entry_of(cache, object);
    bool wanted = entry->residence.keep > 0;
    if (wanted && cache->memory && entry->size > cache->memory) {
        count_eviction(cache, type, entry);
        wanted = false;
    }
    if (!wanted) {
        leave_ghost(cache, object);
        return;
    }
    if (cache->memory) {
        while (cache->base.usage.size + entry->size > cache->memory)
            evict_one(cache);
        enqueue(cache, type, object);
    }
    entry->state = FOUND_OBJECT;
    account(cache, type, (int64_t)entry->size, object_metadata(cache));
    cache->counts.objects++;
    deadlines_file_by(&cache->deadlines, object, deadline_of(entry));
}

static void fold(struct timed_cache *cache, struct type *type)
{
    int64_t policy_bytes = (int64_t)policy_memory(type->policy);
    account(cache, type, 0, policy_bytes - type->policy_bytes);
    type->policy_bytes = policy_bytes;

    struct policy_pressure pressure = {
        .size = cache->base.usage.size,
        .byte_seconds = cache->base.usage.byte_seconds,
        .evictions = cache->counts.evictions,
        .costly_evictions = cache->counts.costly_evictions,
        .objects = cache->counts.objects,
        .memory_used = cache->base.usage.size,
        .memory_limit = cache->memory,
    };
    shadow_price_step(&cache->shadow_price, &pressure, cache->requests, cache->now);
    pressure.size = type->usage.size;
    pressure.byte_seconds = type->usage.byte_seconds;
    pressure.evictions = type->counts.evictions;
    pressure.spare_price = cache->shadow_price.price;
    policy_fold(type->policy, type->local, &pressure, cache->now);
    policy_learn(type->policy);
    if (cache->memory)
        type->size_goal = policy_status(type->policy).size_goal;
}

static bool on_request(struct sim_cache *base, const struct sim_request *request, bool valid)
{
    struct timed_cache *cache = (struct timed_cache *)base;
    if (request->object >= cache->entries.capacity) {
        array_grow(&cache->entries, request->object, sizeof(struct entry));
        deadlines_reserve(&cache->deadlines, cache->entries.capacity);
    }
    expire_until(cache, request->time);
    cache->requests++;

    struct type *type = &cache->types[request->type];
    struct entry *entry = entry_of(cache, request->object);
    if (entry->state == FOUND_GHOST && deadline_of(entry) < cache->now)
        forget(cache, request->object);
    bool resident = entry->state == FOUND_OBJECT;
    struct policy_event event = {
        .object = hash_mix(request->object + 1ULL),
        .found = entry->state,
        .hit = resident && valid,
        .bytes_hit = resident && valid,
        .bytes_asked = request->size,
        .body_size = request->size,
        .footprint = request->size + base->overhead,
    };
    if (entry->state == FOUND_NOTHING)
        entry->residence = (struct residence){0};
    forget(cache, request->object);
    entry->size = request->size;
    entry->type = request->type;
    policy_request(type->local, &event, &entry->residence, cache->now);
    store(cache, type, request->object);
    meter_advance(&cache->meter, cache->now);
    if (policy_should_fold(type->local))
        fold(cache, type);
    return resident;
}

static void on_expect(const struct sim_cache *base, uint32_t object)
{
    const struct timed_cache *cache = (const struct timed_cache *)base;
    if (object >= cache->deadlines.capacity)
        return;
    __builtin_prefetch(entry_of(cache, object));
    __builtin_prefetch(&entry_of(cache, object)->state); /* which may be on the next line */
    __builtin_prefetch(&cache->deadlines.places[object]);
}

static void on_free(struct sim_cache *base)
{
    struct timed_cache *cache = (struct timed_cache *)base;
    for (size_t i = 0; i < cache->type_count; i++) {
        policy_local_free(cache->types[i].local);
        policy_free(cache->types[i].policy);
    }
    deadlines_free(&cache->deadlines);
    free(cache->entries.items);
    free(cache);
}

static void type_init(struct type *type, const struct policy_settings *settings)
{
    type->meter.usage = &type->usage;
    type->has_ratio_target = target_ratio(settings) > 0;
    for (int rank = 0; rank < RANK_COUNT; rank++)
        type->ranks[rank] = (struct queue){NONE, NONE};
    type->policy = must_have(policy_new(settings));
    type->local = must_have(policy_local_new(type->policy));
}

struct sim_cache *timed_cache_new(const struct policy_settings *types, size_t type_count,
                                  uint64_t memory)
{
    struct timed_cache *cache = allocate(1, sizeof *cache + type_count * sizeof(struct type));
    cache->base.request = on_request;
    cache->base.expect = on_expect;
    cache->base.free = on_free;
    cache->meter.usage = &cache->base.usage;
    cache->memory = memory;
    cache->type_count = type_count;
    for (size_t i = 0; i < type_count; i++)
        type_init(&cache->types[i], &types[i]);
    return &cache->base;
}

const struct policy *timed_cache_policy(const struct sim_cache *cache, uint32_t type)
{
    return ((const struct timed_cache *)cache)->types[type].policy;
}

const struct sim_usage *timed_cache_usage(struct sim_cache *cache, uint32_t type)
{
    struct timed_cache *timed = (struct timed_cache *)cache;
    meter_advance(&timed->types[type].meter, timed->now);
    return &timed->types[type].usage;
}
