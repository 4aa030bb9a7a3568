#include "store/store.h"

#include <sys/mman.h>

#include "base/check.h"
#include "policy/measure/history.h"
#include "store/memory/reclaim.h"
#include "store/memory/shard.h"

enum {
    SHARDS_MIN = 2,
    MEMORY_FOR_A_SHARD = 2 << 20,
    SWEEP_BATCH = 128,          /* buckets and objects in one step */
    BYTES_FOR_AN_EVICTION = 256 /* a large body may evict more for its type's max_size */
};

static size_t store_bytes(size_t shard_count)
{
    return sizeof(struct store) + shard_count * sizeof(struct shard);
}

struct store *store_new(struct store_limits limits)
{
    size_t shard_count = SHARDS_MIN;
    while (shard_count < SHARDS_MAX && shard_count * MEMORY_FOR_A_SHARD < limits.memory)
        shard_count *= 2;
    struct store *store = map_memory(store_bytes(shard_count));
    if (!store)
        return NULL;

    store->shard_count = shard_count;
    arena_init(&store->arena, limits.memory);
    store_set_limits(store, limits);
    size_t unused = sizeof store->types.types + sizeof store->types.rings;
    arena_charge(&store->arena, (int64_t)(store_bytes(shard_count) - unused));
    slab_init(&store->slab, &store->arena);
    store->types.arena = &store->arena;
    store->types.lock = SHORT_LOCK;

    bool ready = true;
    for (size_t i = 0; i < shard_count; i++) {
        struct shard *shard = &store->shards[i];
        shard->lock = SHORT_LOCK;
        shard->ghosts.types = &store->types;
        ready &= index_init(&shard->index, &store->arena);
    }
    if (!ready) {
        store_free(store);
        return NULL;
    }
    return store;
}

static void free_shard(struct store *store, struct shard *shard)
{
    struct entry **buckets = shard->index.buckets.items;
    for (size_t i = 0; i < shard->index.bucket_count; i++) {
        for (struct entry *entry = buckets[i], *next; entry; entry = next) {
            next = entry->next;
            object_release(store, object_of(entry));
        }
    }
    table_free(&shard->index.buckets, &store->arena);
    ghosts_free(&shard->ghosts);
}

void store_free(struct store *store)
{
    if (!store)
        return;
    for (size_t i = 0; i < store->shard_count; i++)
        free_shard(store, &store->shards[i]);
    types_free(&store->types);
    arena_destroy(&store->arena);
    munmap(store, store_bytes(store->shard_count));
}

void store_set_limits(struct store *store, struct store_limits limits)
{
    arena_set_limit(&store->arena, limits.memory);
    store->object_size = limits.object_size;
}

static bool ghost_is_alive(const struct object *object, double now)
{
    return now < object->state.residence.last_request + object->state.residence.ghost;
}

static struct object *select_variant(struct store *store, struct shard *shard,
                                     const struct store_query *query, double now,
                                     enum store_absence *absence)
{
    *absence = ABSENT_KEY;
    for (struct object *object = first_variant(shard, query->key, query->hash); object;
         object = next_variant(object->entry.next, query->key, query->hash)) {
        if (has_expired(store, object, now)) {
            if (*absence == ABSENT_KEY && !object->variant_len && ghost_is_alive(object, now))
                *absence = ABSENT_GHOST;
        } else if (store_query_selects(query, object_variant(object))) {
            return object;
        } else {
            *absence = ABSENT_VARIANT;
        }
    }
    if (*absence == ABSENT_KEY &&
        ghosts_read(&shard->ghosts, query->hash, &(struct residence){0}, now))
        *absence = ABSENT_GHOST;
    return NULL;
}

static inline void offer_to_backing(struct locked_shard *locked, struct object *object)
{
    struct store *store = locked->store;
    if (!store->backing || object->writing || !object->has_location || object_is_on_disk(object))
        return;
    object->writing = store->backing->write(store->backing, object);
    if (object->writing)
        shard_rank_again(locked, object);
}

/* `object` is in the index, and `whole` is the same response with its body. */
static void visit(struct locked_shard *locked, struct object *object, const struct object *whole,
                  const struct store_query *query)
{
    if (query->visit) {
        double previous = object->state.residence.last_request;
        query->visit(query->context, whole, &object->state);
        shard_follow_residence(locked, object);
        if (object_is_on_disk(object))
            shard_note_request(locked, object, previous);
    }
    offer_to_backing(locked, object);
}

struct object *store_lookup(struct store *store, const struct store_query *query, double now,
                            enum store_absence *absence)
{
    struct locked_shard locked;
    shard_lock(&locked, store, shard_of(store, query->hash), now);
    struct object *object = select_variant(store, locked.shard, query, now, absence);
    struct object *found = object;
    if (object && query->loaded && object_is_stub(object) && object_same(object, query->loaded)) {
        found = query->loaded;
        if (store->backing->promote(store->backing, object, now)) {
            shard_swap(&locked, object, found);
            object = found;
        }
    }
    if (found)
        object_hold(found);
    if (found && !object_is_stub(found))
        visit(&locked, object, found, query);
    shard_unlock(&locked);
    return found;
}

/* What a key has already, as a new object finds it. */
struct siblings {
    struct object *same;
    struct object *idlest; /* of the others */
    size_t others;
};

static struct siblings find_siblings(const struct shard *shard, const struct object_meta *meta)
{
    struct siblings siblings = {0};
    for (struct object *object = first_variant(shard, meta->key, meta->hash); object;
         object = next_variant(object->entry.next, meta->key, meta->hash)) {
        if (view_equals(object_variant(object), meta->variant)) {
            siblings.same = object;
            continue;
        }
        siblings.others++;
        if (!siblings.idlest ||
            object->state.residence.last_request <= siblings.idlest->state.residence.last_request)
            siblings.idlest = object;
    }
    return siblings;
}

/* Takes out `old`, or else the ghost of `meta`, and gives its residence. */
static enum found remove_previous(struct locked_shard *locked, const struct object_meta *meta,
                                  struct object *old, struct residence *residence)
{
    *residence = (struct residence){0};
    if (!old)
        return ghosts_take(&locked->shard->ghosts, object_identity(meta), residence, locked->now)
                   ? FOUND_GHOST
                   : FOUND_NOTHING;
    enum found found = FOUND_OBJECT;
    if (has_expired(locked->store, old, locked->now))
        found = ghost_is_alive(old, locked->now) ? FOUND_GHOST : FOUND_NOTHING;
    if (found != FOUND_NOTHING)
        *residence = old->state.residence;
    shard_remove(locked, old);
    return found;
}

bool store_admits(struct store *store, const struct object_meta *meta, uint64_t length, double now)
{
    int64_t lacking = (int64_t)length - arena_available(&store->arena);
    if (store->backing || lacking <= 0 || length <= (uint64_t)store->arena.limit / ADMISSION_PART)
        return true;
    struct shard *shard = shard_of(store, meta->hash);
    struct residence residence = {0};
    pthread_mutex_lock(&shard->lock);
    bool replaces = find_siblings(shard, meta).same != NULL;
    ghosts_read(&shard->ghosts, object_identity(meta), &residence, now);
    pthread_mutex_unlock(&shard->lock);
    struct history history = history_add(residence.history, MAX(now - residence.last_request, 0));
    return replaces ||
           types_admit(&store->types, meta->type, history, length, (uint64_t)lacking, now);
}

void store_decline(struct store *store, const struct object_meta *meta, store_decide *decide,
                   void *context, double now)
{
    struct locked_shard locked;
    shard_lock(&locked, store, shard_of(store, meta->hash), now);
    struct residence residence = {0};
    bool known = ghosts_take(&locked.shard->ghosts, object_identity(meta), &residence, now);
    decide(context, known ? FOUND_GHOST : FOUND_NOTHING, &residence);
    shard_add_refused_ghost(&locked, meta, residence);
    shard_unlock(&locked);
}

double store_deadline(struct store *store, uint16_t type, const struct residence *residence)
{
    return retention_deadline(store->types.types[type].least_life, residence);
}

/* A new object on its way into its shard. */
struct arrival {
    struct object_meta meta;
    struct siblings siblings;
    uint64_t claimed; /* of its type's max_size */
};

/* Locks the shard, having evicted for the type's max_size; false if that has no room all the same.
 * Under one that has just been lowered, the evictions are left to store_enforce_max_size(). */
static bool lock_with_room(struct locked_shard *locked, struct store *store,
                           struct arrival *arrival, uint64_t size, double now)
{
    uint16_t type = arrival->meta.type;
    const struct held_type *held = &store->types.types[type];
    for (uint64_t left = RECLAIMS_MAX + size / BYTES_FOR_AN_EVICTION;;) {
        shard_lock(locked, store, shard_of(store, arrival->meta.hash), now);
        arrival->siblings = find_siblings(locked->shard, &arrival->meta);
        uint64_t cap = held->max_size;
        if (cap == 0)
            return true;
        const struct object *old = arrival->siblings.same;
        uint64_t replaced = old && old->type == type ? object_size(old) : 0;
        if (types_claim(&store->types, type, size, replaced)) {
            arrival->claimed = size;
            return true;
        }
        if (left == 0 || size > cap || held->size > cap)
            return false;
        shard_unlock(locked);
        left = reclaim_from_type(store, type, now) ? left - 1 : 0;
    }
}

static bool add(struct locked_shard *locked, const struct arrival *arrival, struct object *object,
                enum found found)
{
    if (arrival->siblings.others >= STORE_VARIANTS_MAX)
        shard_remove_to_ghost(locked, arrival->siblings.idlest);
    if (!shard_add(locked, object, arrival->claimed))
        return false;
    if (found != FOUND_NOTHING)
        offer_to_backing(locked, object);
    return true;
}

bool store_insert(struct store *store, struct object *object, const struct freshness *freshness,
                  store_decide *decide, void *context, double now)
{
    struct arrival arrival = {.meta = object_meta(object)};
    const struct object_meta *meta = &arrival.meta;
    struct locked_shard locked;
    bool has_room = lock_with_room(&locked, store, &arrival, object_size(object), now);
    struct residence residence;
    enum found found = remove_previous(&locked, meta, arrival.siblings.same, &residence);
    decide(context, found, &residence);

    bool wanted = residence.keep >= 0 &&
                  store_deadline(store, meta->type, &residence) > residence.last_request;
    bool stored = false;
    if (wanted && has_room) {
        object->state = (struct object_state){residence, *freshness};
        stored = add(&locked, &arrival, object, found);
    } else if (wanted) {
        types_count_refusal(&store->types, meta->type);
        shard_add_refused_ghost(&locked, meta, residence);
    } else {
        shard_add_ghost(&locked, meta, &residence);
    }
    shard_unlock(&locked);

    if (!stored && arrival.claimed > 0)
        types_drop_claim(&store->types, meta->type, arrival.claimed);
    reclaim_excess(store, now); /* the index and the ghosts grow without asking for memory */
    return stored;
}

static void keep_residence(void *context, enum found found, struct residence *residence)
{
    (void)found;
    *residence = *(const struct residence *)context;
}

bool store_insert_as(struct store *store, struct object *object, const struct object_state *state,
                     double now)
{
    struct residence residence = state->residence;
    return store_insert(store, object, &state->freshness, keep_residence, &residence, now);
}

static void apply_judge(struct locked_shard *locked, struct object *object, store_sweep_fn *judge,
                        void *context)
{
    struct freshness before = object->state.freshness;
    if (judge(context, object, &object->state)) {
        shard_remove(locked, object);
        return;
    }
    shard_follow_residence(locked, object);
    const struct freshness *after = &object->state.freshness;
    if (after->flags == before.flags && after->last_served == before.last_served)
        return;
    ++*revision_of(locked->store, object->entry.hash);
    if (object_is_on_disk(object))
        locked->store->backing->changed(locked->store->backing, object, true);
}

void store_sweep_key(struct store *store, struct view key, uint64_t hash, store_sweep_fn *judge,
                     void *context, double now)
{
    struct locked_shard locked;
    shard_lock(&locked, store, shard_of(store, hash), now);
    for (struct object *object = first_variant(locked.shard, key, hash), *next; object;
         object = next) {
        next = next_variant(object->entry.next, key, hash);
        apply_judge(&locked, object, judge, context);
    }
    shard_unlock(&locked);
}

bool store_sweep(struct store *store, struct store_cursor *cursor, store_sweep_fn *judge,
                 void *context, double now)
{
    if (cursor->shard >= store->shard_count)
        return false;
    struct locked_shard locked;
    shard_lock(&locked, store, &store->shards[cursor->shard], now);
    unsigned work = 0;
    do {
        for (struct entry *entry = index_walk(&locked.shard->index, &cursor->position), *next;
             entry; entry = next, work++) {
            next = entry->next;
            apply_judge(&locked, object_of(entry), judge, context);
        }
    } while (cursor->position != 0 && ++work < SWEEP_BATCH);
    shard_unlock(&locked);

    if (cursor->position == 0)
        cursor->shard++;
    return cursor->shard < store->shard_count;
}

void store_suspend_expiry(struct store *store, uint16_t origin, bool held)
{
    CHECK(origin < STORE_ORIGINS);
    if (store->held[origin] != held)
        store->held[origin] = held;
}

void store_set_retention(struct store *store, uint16_t type, const struct retention *retention)
{
    CHECK(type < STORE_TYPES);
    if (types_set_retention(&store->types, type, retention))
        store->retention_changed = true;
}

void store_enforce_max_size(struct store *store, uint16_t type, double now)
{
    const struct held_type *held = &store->types.types[type];
    for (unsigned i = 0; i < RECLAIMS_MAX && held->max_size > 0 && held->size > held->max_size; i++)
        if (!reclaim_from_type(store, type, now))
            break;
}

void store_charge(struct store *store, int64_t bytes)
{
    arena_charge(&store->arena, bytes);
}

struct store_type_usage store_type_usage(struct store *store, uint16_t type, double now)
{
    return types_usage(&store->types, type, now);
}

struct store_usage store_usage(struct store *store)
{
    int64_t used = store->arena.used;
    return (struct store_usage){(uint64_t)store->arena.limit, (uint64_t)MAX(used, 0)};
}
