#include "store/memory/shard.h"

enum {
    GHOST_PART = 16 /* of the memory, at most */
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

bool shard_add(struct locked_shard *locked, struct object *object)
{
    struct backing *backing = locked->store->backing;
    if (object_is_on_disk(object) && !backing->added(backing, object)) {
        if (object_is_stub(object))
            return false;
        object_location(object)->segment = 0;
    }
    object_hold(object);
    ++*revision_of(locked->store, object->entry.hash);
    locked->resized = true;
    index_add(&locked->shard->index, position_for(locked->shard, object), &object->entry);
    wheel_add(&locked->shard->wheel, &object->timer, object_deadline(object));
    lru_add(&locked->store->lru, object, locked->now);
    return true;
}

static void release_later(struct locked_shard *locked, struct object *object)
{
    ++*revision_of(locked->store, object->entry.hash);
    lru_remove(&locked->store->lru, object, locked->now);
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
    release_later(locked, object);
}

void shard_swap(struct locked_shard *locked, struct object *old, struct object *other)
{
    object_hold(other);
    other->state = old->state;
    other->dirty = old->dirty;
    other->timer = old->timer;
    wheel_adopt(&other->timer);
    other->entry.next = old->entry.next;
    *index_find(&locked->shard->index, old->entry.hash, &old->entry) = &other->entry;
    lru_add(&locked->store->lru, other, locked->now);
    release_later(locked, old);
}

/* With a disk tier, the ghost is what shows that the next request is a second one. */
void shard_evict(struct locked_shard *locked, struct object *object)
{
    struct residence *residence = &object->state.residence;
    if (locked->store->backing)
        residence->ghost = MAX(residence->ghost, residence->keep);
    struct type_lru *type_lru = lru_of_type(&locked->store->lru, object->type);
    type_lru->evictions++;
    type_lru->costly_evictions += residence->rank >= RANK_COVERS_COST;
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
    ghosts_add(&locked->shard->ghosts, object_identity(meta), meta->type, residence,
               shard_ghost_bound(locked->store));
}

size_t shard_ghost_bound(const struct store *store)
{
    return (size_t)store->arena.limit / GHOST_PART / GHOST_COST / store->shard_count;
}
