/* The store's parts, and the steps by which objects enter and leave a shard; private to the store.
 */
#ifndef TTLPROXY_STORE_MEMORY_SHARD_H
#define TTLPROXY_STORE_MEMORY_SHARD_H

#include "store/memory/backing.h"
#include "store/memory/ghosts.h"
#include "store/memory/slab.h"

struct shard {
    alignas(CACHE_LINE) pthread_mutex_t lock; /* a hit needs this cache line only */
    struct index index;
    struct ghosts ghosts;
    struct wheel wheel;
};

enum {
    SHARD_SHIFT = 48, /* the index takes a hash's low bits */
    SHARDS_MAX = 1 << GHOST_SHARD_BITS,
    REVISIONS = 1024
};

struct store {
    /* Read by every hit, and seldom written. */
    size_t shard_count;      /* a power of two */
    struct backing *backing; /* NULL without a disk tier */
    _Atomic uint64_t object_size;
    atomic_bool held[STORE_ORIGINS];

    alignas(CACHE_LINE) _Atomic uint32_t revisions[REVISIONS];
    alignas(CACHE_LINE) struct arena arena;
    atomic_bool retention_changed; /* since the sweep that follows it began */
    double next_ghost_sweep;       /* this and the next two are store_maintain()'s */
    bool follows_retention;
    struct store_cursor retention_cursor;
    struct slab slab;
    struct held_types types;
    struct shard shards[];
};

enum {
    DEFERRED_RELEASES_MAX = 128
};

/* A shard while it is locked. Objects that leave it are released after the lock. */
struct locked_shard {
    struct store *store;
    struct shard *shard;
    double now;
    bool resized;
    size_t removed_count;
    struct object *removed[DEFERRED_RELEASES_MAX];
};

static inline struct shard *shard_of(struct store *store, uint64_t hash)
{
    return &store->shards[hash >> SHARD_SHIFT & (store->shard_count - 1)];
}

/* It rises, under the shard's lock, whenever a variant of a key with this hash enters, leaves or is
 * made stale. */
static inline _Atomic uint32_t *revision_of(struct store *store, uint64_t hash)
{
    return &store->revisions[hash >> SHARD_SHIFT & (REVISIONS - 1)];
}

/* The first variant of `key` from `entry` on, or NULL. */
static inline struct object *next_variant(struct entry *entry, struct view key, uint64_t hash)
{
    while (entry && (entry->hash != hash || !view_equals(object_key(object_of(entry)), key)))
        entry = entry->next;
    return object_of(entry);
}

static inline struct object *first_variant(const struct shard *shard, struct view key,
                                           uint64_t hash)
{
    return next_variant(*index_chain(&shard->index, hash), key, hash);
}

static inline double deadline_of(const struct store *store, const struct object *object)
{
    return retention_deadline(store->types.types[object->type].least_life,
                              &object->state.residence);
}

static inline bool has_expired(const struct store *store, const struct object *object, double now)
{
    return now >= deadline_of(store, object) && !store->held[object->origin];
}

void shard_lock(struct locked_shard *locked, struct store *store, struct shard *shard, double now);
void shard_unlock(struct locked_shard *locked);

/* Takes a reference of its own, and what it has `claimed` of its type's max_size. False, having
 * taken neither, for a stub whose body has gone. */
bool shard_add(struct locked_shard *locked, struct object *object, uint64_t claimed);

/* Ranks it for eviction as of now, and sets its timer anew. */
void shard_rank_again(struct locked_shard *locked, struct object *object);

/* Gives the backing store an object that has a location. False if that is gone. */
bool shard_note_location(struct locked_shard *locked, struct object *object);

/* After a request for an object on disk, which had its last at `previous`. */
void shard_note_request(struct locked_shard *locked, struct object *object, double previous);

/* After a change of its residence, or of its type's retention. */
void shard_follow_residence(struct locked_shard *locked, struct object *object);

/* Takes an object out. The second leaves its ghost, if that has time left, and the third also
 * counts it as having left early. */
void shard_remove(struct locked_shard *locked, struct object *object);
void shard_remove_to_ghost(struct locked_shard *locked, struct object *object);
void shard_evict(struct locked_shard *locked, struct object *object);

/* Puts a stub in the place of its object, or the reverse. Takes a reference of its own. */
void shard_swap(struct locked_shard *locked, struct object *old, struct object *other);

/* Adds a ghost with this residence, if it has time left. */
void shard_add_ghost(struct locked_shard *locked, const struct object_meta *meta,
                     const struct residence *residence);

/* The same for a response that found no room, and so leaves as if it were evicted at once. */
void shard_add_refused_ghost(struct locked_shard *locked, const struct object_meta *meta,
                             struct residence residence);

/* The most ghosts that a shard may keep. */
size_t shard_ghost_bound(const struct store *store);

#endif
