#include "sim/timed_cache.h"

#include <math.h>
#include <stdlib.h>

#include "base/hash.h"
#include "policy/eviction/queue.h"
#include "sim/deadlines.h"
#include "sim/memory.h"

enum {
    /* Metadata: a policy's record of an object, and a ghost as the daemon stores one. */
    OBJECT_METADATA = sizeof(struct residence),
    GHOST_METADATA = 32,
    GHOSTS_ALL_COUNTED = 8192,
    GHOST_SAMPLE = 17,
    LEAST_DAEMON_MEMORY = 1 << 20,
    BLOCK_ENTRIES = 1 << 14
};

struct entry {
    struct eviction_link link; /* first */
    struct residence residence;
    uint64_t size;
    uint32_t object;
    uint32_t type;
    uint32_t ghost_place;
    uint8_t state; /* an enum found */
    uint8_t bucket;
};

/* Usage, and what is needed to bring it up to date. */
struct meter {
    struct sim_usage *usage;
    int64_t metadata;
    int64_t reserved;
    double time;
};

struct type {
    struct eviction_type eviction; /* first */
    struct policy *policy;
    struct policy_local *local;
    struct retention retention;
    struct sim_usage usage;
    struct meter meter;
    uint64_t evictions; /* of reserved objects */
    int64_t policy_bytes;
};

struct timed_cache {
    struct sim_cache base;
    struct meter meter;
    struct array blocks; /* of entries, which never move */
    struct deadlines deadlines;
    struct eviction_queue queue;
    struct array ghosts; /* a ring of the latest; only when memory is bounded */
    uint64_t ghost_bound;
    uint64_t ghosts_made;
    uint64_t memory;
    uint64_t requests;
    double bytes_requested;
    double now;
    size_t type_count;
    struct type types[];
};

static struct entry *entry_of(const struct timed_cache *cache, uint32_t object)
{
    return ((struct entry **)cache->blocks.items)[object / BLOCK_ENTRIES] + object % BLOCK_ENTRIES;
}

static void meter_advance(struct meter *meter, double now)
{
    double elapsed = now - meter->time;
    meter->usage->byte_seconds += (double)(int64_t)meter->usage->size * elapsed;
    meter->usage->reserved_byte_seconds += (double)meter->reserved * elapsed;
    meter->usage->metadata_byte_seconds += (double)meter->metadata * elapsed;
    meter->time = now;
}

static void meter_add(struct meter *meter, double now, int64_t size, bool reserved,
                      int64_t metadata)
{
    meter_advance(meter, now);
    meter->metadata += metadata;
    meter->reserved += reserved ? size : 0;
    meter->usage->size += (uint64_t)size;
    if (meter->usage->size > meter->usage->peak_size)
        meter->usage->peak_size = meter->usage->size;
}

static void account(struct timed_cache *cache, struct type *type, int64_t size, bool reserved,
                    int64_t metadata)
{
    meter_add(&cache->meter, cache->now, size, reserved, metadata);
    meter_add(&type->meter, cache->now, size, reserved, metadata);
}

static double deadline_of(const struct timed_cache *cache, const struct entry *entry)
{
    const struct residence *residence = &entry->residence;
    if (entry->state == FOUND_GHOST)
        return residence->last_request + residence->ghost;
    return retention_deadline(cache->types[entry->type].retention.least_life, residence);
}

static struct held_object as_held(const struct timed_cache *cache, const struct entry *entry)
{
    return (struct held_object){&entry->residence, entry->size, entry->size + cache->base.overhead};
}

/* Where nothing can be evicted, only the end of a reservation matters. */
static struct ranking rank(const struct timed_cache *cache, const struct entry *entry, double now)
{
    const struct retention *retention = &cache->types[entry->type].retention;
    bool evicts = cache->memory > 0 || retention->max_size > 0;
    return retention_rank(retention, as_held(cache, entry), now,
                          evicts ? eviction_interval(&cache->queue, now) : INFINITY);
}

/* Returns when it next needs attention. */
static double hold(struct timed_cache *cache, struct entry *entry)
{
    struct type *type = &cache->types[entry->type];
    struct ranking ranking = rank(cache, entry, cache->now);
    entry->state = FOUND_OBJECT;
    entry->bucket = ranking.bucket;
    eviction_add(&cache->queue, &type->eviction, &entry->link, entry->bucket, entry->size);
    account(cache, type, (int64_t)entry->size, bucket_is_reserved(entry->bucket),
            OBJECT_METADATA + (int64_t)cache->base.overhead);
    uint64_t goal = type->retention.size_goal;
    eviction_set_over_goal(&cache->queue, &type->eviction, goal > 0 && type->usage.size > goal);
    return fmax(fmin(ranking.until, deadline_of(cache, entry)), nextafter(cache->now, INFINITY));
}

/* A ghost needs a timer only to be counted as metadata, so past the first objects a few stand for
 * all. The others are found expired when they are next asked for. */
static int64_t ghost_metadata(uint32_t object)
{
    if (object < GHOSTS_ALL_COUNTED)
        return GHOST_METADATA;
    return object % GHOST_SAMPLE == 0 ? GHOST_SAMPLE * GHOST_METADATA : 0;
}

static void forget(struct timed_cache *cache, struct entry *entry)
{
    struct type *type = &cache->types[entry->type];
    if (entry->state == FOUND_GHOST) {
        account(cache, type, 0, false, -ghost_metadata(entry->object));
    } else if (entry->state == FOUND_OBJECT) {
        eviction_remove(&cache->queue, &type->eviction, &entry->link, entry->bucket, entry->size);
        account(cache, type, -(int64_t)entry->size, bucket_is_reserved(entry->bucket),
                -OBJECT_METADATA - (int64_t)cache->base.overhead);
        if (type->usage.size <= type->retention.size_goal)
            eviction_set_over_goal(&cache->queue, &type->eviction, false);
    }
    entry->state = FOUND_NOTHING;
}

/* As in the daemon, ghosts take a bounded part of the memory. */
static void bound_ghosts(struct timed_cache *cache, struct entry *entry)
{
    entry->ghost_place = (uint32_t)(cache->ghosts_made++ % cache->ghost_bound);
    uint32_t *place = ARRAY_AT(&cache->ghosts, uint32_t, entry->ghost_place);
    struct entry *oldest = entry_of(cache, *place);
    if (cache->ghosts_made > cache->ghost_bound && oldest != entry &&
        oldest->state == FOUND_GHOST && oldest->ghost_place == entry->ghost_place)
        forget(cache, oldest);
    *place = entry->object;
}

/* For an entry that holds nothing. */
static void leave_ghost(struct timed_cache *cache, struct entry *entry)
{
    if (entry->residence.last_request + entry->residence.ghost <= cache->now)
        return;
    entry->state = FOUND_GHOST;
    if (cache->memory)
        bound_ghosts(cache, entry);
    if (ghost_metadata(entry->object) == 0)
        return;
    account(cache, &cache->types[entry->type], 0, false, ghost_metadata(entry->object));
    deadlines_file_by(&cache->deadlines, entry->object, deadline_of(cache, entry));
}

/* Returns when it next needs attention, or infinity. */
static double attend(struct timed_cache *cache, struct entry *entry)
{
    bool ended = deadline_of(cache, entry) <= cache->now;
    if (entry->state == FOUND_OBJECT && !ended) {
        forget(cache, entry);
        return hold(cache, entry);
    }
    if (entry->state != FOUND_NOTHING && ended) {
        forget(cache, entry);
        leave_ghost(cache, entry);
    }
    bool is_timed = entry->state == FOUND_GHOST && ghost_metadata(entry->object) > 0;
    return is_timed ? deadline_of(cache, entry) : INFINITY;
}

/* A request that lengthens a timer leaves it filed where it was, to be filed again from here. */
static void attend_until(struct timed_cache *cache, double now)
{
    struct deadlines *deadlines = &cache->deadlines;
    while (deadlines->count > 0 && deadlines->heap[0].time < now) {
        cache->now = deadlines->heap[0].time;
        double next = attend(cache, entry_of(cache, deadlines->heap[0].object));
        if (isinf(next))
            deadlines_remove_first(deadlines);
        else
            deadlines_postpone_first(deadlines, next);
        __builtin_prefetch(entry_of(cache, deadlines->heap[0].object));
    }
    cache->now = now;
}

/* One whose gain has risen since it was ranked moves up instead. */
static void evict_one(struct timed_cache *cache, struct type *type)
{
    struct entry *entry = (struct entry *)eviction_next(&type->eviction);
    bool stays = rank(cache, entry, cache->now).bucket > entry->bucket;
    forget(cache, entry);
    if (stays) {
        deadlines_file_by(&cache->deadlines, entry->object, hold(cache, entry));
        return;
    }
    if (bucket_is_reserved(entry->bucket)) {
        type->evictions++;
        entry->residence.ghost = fmaxf(entry->residence.ghost, entry->residence.keep);
    }
    leave_ghost(cache, entry);
}

static bool is_admitted(struct timed_cache *cache, struct type *type, const struct entry *entry)
{
    uint64_t cap = type->retention.max_size, size = cache->base.usage.size + entry->size;
    struct admission admission = {true, type->retention.reservation != RESERVES_NOTHING};
    if ((cap && entry->size > cap) || (cache->memory && entry->size > cache->memory))
        admission.granted = false;
    else if (cache->memory && size > cache->memory && entry->size > cache->memory / ADMISSION_PART)
        admission = eviction_admit(&cache->queue, &type->retention, as_held(cache, entry),
                                   size - cache->memory);
    type->evictions += !admission.granted && admission.reserved;
    return admission.granted;
}

static void store(struct timed_cache *cache, struct type *type, struct entry *entry, bool is_new)
{
    uint64_t cap = type->retention.max_size;
    if (retention_deadline(type->retention.least_life, &entry->residence) <= cache->now ||
        !is_admitted(cache, type, entry)) {
        leave_ghost(cache, entry);
        return;
    }
    if (is_new)
        eviction_note_arrival(&cache->queue, entry->size, cache->memory ? cache->memory : cap,
                              cache->now);
    while (cap && type->usage.size + entry->size > cap)
        evict_one(cache, type);
    while (cache->memory && cache->base.usage.size + entry->size > cache->memory)
        evict_one(cache, (struct type *)eviction_next_type(&cache->queue));
    deadlines_file_by(&cache->deadlines, entry->object, hold(cache, entry));
}

static void fold(struct timed_cache *cache, struct type *type)
{
    int64_t policy_bytes = (int64_t)policy_memory(type->policy);
    account(cache, type, 0, false, policy_bytes - type->policy_bytes);
    type->policy_bytes = policy_bytes;

    struct policy_pressure pressure = {
        .size = (uint64_t)type->meter.reserved,
        .byte_seconds = type->usage.reserved_byte_seconds,
        .evictions = type->evictions,
        .held = type->usage.size,
        .memory_used = cache->base.usage.size,
        .memory_limit = cache->memory,
        .request_size = cache->bytes_requested / (double)cache->requests,
    };
    policy_fold(type->policy, type->local, &pressure, cache->now);
    policy_learn(type->policy);
    type->retention = policy_retention(type->policy);
}

static struct entry *entry_for(struct timed_cache *cache, uint32_t object)
{
    while (object >= cache->deadlines.capacity) {
        size_t block = cache->deadlines.capacity / BLOCK_ENTRIES;
        size_t more = block / 2 + 1;
        for (size_t i = block; i < block + more; i++)
            *ARRAY_AT(&cache->blocks, struct entry *, i) =
                allocate(BLOCK_ENTRIES, sizeof(struct entry));
        deadlines_reserve(&cache->deadlines, (block + more) * BLOCK_ENTRIES);
    }
    struct entry *entry = entry_of(cache, object);
    entry->object = object;
    return entry;
}

static bool on_request(struct sim_cache *base, const struct sim_request *request, bool valid)
{
    struct timed_cache *cache = (struct timed_cache *)base;
    struct type *type = &cache->types[request->type];
    struct entry *entry = entry_for(cache, request->object);
    attend_until(cache, request->time);
    cache->requests++;
    cache->bytes_requested += (double)request->size;

    if (entry->state != FOUND_NOTHING && deadline_of(cache, entry) < cache->now)
        attend(cache, entry);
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
    forget(cache, entry);
    entry->size = request->size;
    entry->type = request->type;
    policy_request(type->local, &event, &entry->residence, cache->now);
    store(cache, type, entry, !resident);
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
    for (size_t i = 0; i < cache->blocks.capacity; i++)
        free(((struct entry **)cache->blocks.items)[i]);
    deadlines_free(&cache->deadlines);
    free(cache->blocks.items);
    free(cache->ghosts.items);
    free(cache);
}

static void type_init(struct type *type, const struct policy_settings *settings)
{
    type->meter.usage = &type->usage;
    type->policy = must_have(policy_new(settings));
    type->local = must_have(policy_local_new(type->policy));
    type->retention = policy_retention(type->policy);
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
    cache->ghost_bound =
        (uint64_t)clamp(greater((double)memory, LEAST_DAEMON_MEMORY) / 16 / 28, 1, UINT32_MAX);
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
