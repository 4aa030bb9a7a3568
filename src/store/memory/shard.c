#include "store/memory/shard.h"

#include <math.h>

enum {
    GHOST_PART = 16, /* of the memory, at most */
    NOTED_LIFE_MAX = 31
};

void shard_lock(struct locked_shard *locked, struct store *store, struct shard *shard, double now)
{
    locked->store = store;
    locked->shard = shard;
    locked->now = now;
    locked->resized = false;
    locked->removed_count = 0;
    pthread_mutex_lock(&shard->lock);
}

void shard_unlock(struct locked_shard *locked)
{
    if (locked->resized)
        index_fit(&locked->shard->index, &locked->store->arena);
    pthread_mutex_unlock(&locked->shard->lock);
    for (size_t i = 0; i < locked->removed_count; i++)
        object_release(locked->store, locked->removed[i]);
}

/* A key's variants are kept with the latest response first, in whatever order they come. */
static struct entry **position_for(const struct shard *shard, const struct object *object)
{
    struct entry **position = index_chain(&shard->index, object->entry.hash);
    for (struct entry *entry = *position; entry; entry = entry->next)
        if (entry->hash == object->entry.hash &&
            object_of(entry)->state.freshness.received > object->state.freshness.received)
            position = &entry->next;
    return position;
}

/* An overdue object of a held origin is looked at less and less often. */
static double next_attention(const struct locked_shard *locked, const struct object *object,
                             double rank_until)
{
    double deadline = deadline_of(locked->store, object), overdue = locked->now - deadline;
    return overdue < 0 ? MIN(deadline, rank_until) : locked->now + MIN(MAX(overdue / 4, 0.25), 30);
}

void shard_rank_again(struct locked_shard *locked, struct object *object)
{
    double until = types_rank_again(&locked->store->types, object, locked->now);
    wheel_remove(&object->timer);
    wheel_add(&locked->shard->wheel, &object->timer, next_attention(locked, object, until));
}

void shard_follow_residence(struct locked_shard *locked, struct object *object)
{
    const struct held_type *held = &locked->store->types.types[object->type];
    const struct residence *residence = &object->state.residence;
    double released = reserved_until(held->reservation, held->least_timer, residence);
    bool reserved = locked->now < released;
    if (reserved != bucket_is_reserved(object->bucket))
        shard_rank_again(locked, object);
    wheel_update(&locked->shard->wheel, &object->timer,
                 MIN(deadline_of(locked->store, object), reserved ? released : INFINITY));
}

static unsigned life_octave(const struct store *store, const struct object *object)
{
    double life = deadline_of(store, object) - object->state.residence.last_request;
    return (unsigned)lesser(rough_log2(greater(life, 2)), NOTED_LIFE_MAX);
}

bool shard_note_location(struct locked_shard *locked, struct object *object)
{
    object->noted_life = life_octave(locked->store, object);
    return locked->store->backing->added(locked->store->backing, object);
}

/* After a crash, the deadline that the disk's index has is the true one. So the first request in
 * each period of a quarter to a half of the life is noted, and one that makes the life much longer.
 * Each key's periods start at times of their own, which spreads the records. */
void shard_note_request(struct locked_shard *locked, struct object *object, double previous)
{
    unsigned life = life_octave(locked->store, object);
    double period = (double)(UINT64_C(1) << object->noted_life) / 2;
    double phase = (double)(object->entry.hash >> 32 & UINT16_MAX) / UINT16_MAX;
    if (life <= object->noted_life && floor(object->state.residence.last_request / period +
                                            phase) <= floor(previous / period + phase))
        return;
    object->noted_life = life;
    locked->store->backing->changed(locked->store->backing, object, false);
}

bool shard_add(struct locked_shard *locked, struct object *object, uint64_t claimed)
{
    if (object_is_on_disk(object) && !shard_note_location(locked, object)) {
        if (object_is_stub(object))
            return false;
        object_location(object)->segment = 0;
    }
    object_hold(object);
    ++*revision_of(locked->store, object->entry.hash);
    locked->resized = true;
    index_add(&locked->shard->index, position_for(locked->shard, object), &object->entry);
    double until = types_add(&locked->store->types, object, claimed, locked->now);
    wheel_add(&locked->shard->wheel, &object->timer,
              MIN(until, deadline_of(locked->store, object)));
    return true;
}

static void release_later(struct locked_shard *locked, struct object *object)
{
    ++*revision_of(locked->store, object->entry.hash);
    if (locked->removed_count < DEFERRED_RELEASES_MAX)
        locked->removed[locked->removed_count++] = object;
    else
        object_release(locked->store, object);
}

void shard_remove(struct locked_shard *locked, struct object *object)
{
    if (object_is_on_disk(object))
        locked->store->backing->removed(locked->store->backing, object);
    locked->resized = true;
    index_remove(&locked->shard->index, &object->entry);
    wheel_remove(&object->timer);
    types_remove(&locked->store->types, object, locked->now);
    release_later(locked, object);
}

void shard_swap(struct locked_shard *locked, struct object *old, struct object *other)
{
    object_hold(other);
    other->state = old->state;
    other->noted_life = old->noted_life;
    other->timer = old->timer;
    wheel_adopt(&other->timer);
    other->entry.next = old->entry.next;
    *index_find(&locked->shard->index, old->entry.hash, &old->entry) = &other->entry;
    wheel_update(&locked->shard->wheel, &other->timer,
                 types_swap(&locked->store->types, old, other, locked->now));
    release_later(locked, old);
}

/* The ghost shows a policy that its timer would have been enough, and the disk tier that the next
 * request is a second one. */
void shard_evict(struct locked_shard *locked, struct object *object)
{
    struct residence *residence = &object->state.residence;
    if (locked->store->backing)
        residence->ghost = MAX(residence->ghost, residence->keep);
    struct held_type *held = type_held(&locked->store->types, object->type);
    held->evictions++;
    if (bucket_is_reserved(object->bucket)) {
        held->reserved_evictions++;
        residence->ghost = MAX(residence->ghost, residence->keep);
    }
    shard_remove_to_ghost(locked, object);
}

void shard_remove_to_ghost(struct locked_shard *locked, struct object *object)
{
    struct object_meta meta = object_meta(object);
    shard_add_ghost(locked, &meta, &object->state.residence);
    shard_remove(locked, object);
}

void shard_add_ghost(struct locked_shard *locked, const struct object_meta *meta,
                     const struct residence *residence)
{
    if (locked->now >= residence->last_request + residence->ghost)
        return;
    struct ghost_record ghost = {(uint32_t)object_identity(meta),
                                 (meta->hash >> SHARD_SHIFT) % SHARDS_MAX, meta->type, *residence};
    ghosts_add(&locked->shard->ghosts, &ghost, shard_ghost_bound(locked->store));
}

void shard_add_refused_ghost(struct locked_shard *locked, const struct object_meta *meta,
                             struct residence residence)
{
    const struct held_type *held = &locked->store->types.types[meta->type];
    if (locked->now < reserved_until(held->reservation, held->least_timer, &residence))
        residence.ghost = MAX(residence.ghost, residence.keep);
    shard_add_ghost(locked, meta, &residence);
}

size_t shard_ghost_bound(const struct store *store)
{
    return (size_t)store->arena.limit / GHOST_PART / GHOST_COST / store->shard_count;
}
