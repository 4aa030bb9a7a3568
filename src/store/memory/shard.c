#include "store/memory/shard.h"

#include "store/disk/context.h"

enum {
    GHOST_PART = 16 /* of the memory, at most */
};

void shard_enter(struct stay *stay, struct store *store, struct shard *shard, double now)
{
    stay->store = store;
    stay->shard = shard;
    stay->now = now;
    stay->resized = false;
    stay->leaver_count = 0;
    pthread_mutex_lock(&shard->lock);
}

void shard_leave(struct stay *stay)
{
    if (stay->resized)
        index_fit(&stay->shard->index, &stay->store->arena);
    pthread_mutex_unlock(&stay->shard->lock);
    for (size_t i = 0; i < stay->leaver_count; i++)
        object_release(stay->store, stay->leavers[i]);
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

bool shard_add(struct stay *stay, struct object *object)
{
    if (object_is_placed(object) && !disk_entered(stay->store->disk, object)) {
        if (object_is_stub(object))
            return false;
        object_place(object)->segment = 0;
    }
    object_hold(object);
    ++*revision_of(stay->store, object->entry.hash);
    stay->resized = true;
    index_add(&stay->shard->index, position_for(stay->shard, object), &object->entry);
    wheel_add(&stay->shard->wheel, &object->timer, object_deadline(object));
    ledger_add(&stay->store->ledgers, object, stay->now);
    return true;
}

static void let_go(struct stay *stay, struct object *object)
{
    ++*revision_of(stay->store, object->entry.hash);
    ledger_remove(&stay->store->ledgers, object, stay->now);
    if (stay->leaver_count < LEAVERS_MAX)
        stay->leavers[stay->leaver_count++] = object;
    else
        object_release(stay->store, object);
}

void shard_remove(struct stay *stay, struct object *object)
{
    if (object_is_placed(object))
        disk_left(stay->store->disk, object);
    stay->resized = true;
    index_remove(&stay->shard->index, &object->entry);
    wheel_remove(&object->timer);
    let_go(stay, object);
}

void shard_swap(struct stay *stay, struct object *old, struct object *twin)
{
    object_hold(twin);
    twin->state = old->state;
    twin->moved_on = old->moved_on;
    twin->timer = old->timer;
    wheel_adopt(&twin->timer);
    twin->entry.next = old->entry.next;
    *index_find(&stay->shard->index, old->entry.hash, &old->entry) = &twin->entry;
    ledger_add(&stay->store->ledgers, twin, stay->now);
    let_go(stay, old);
}

/* With a disk tier, the ghost is what shows that the next request is a second one. */
void shard_evict(struct stay *stay, struct object *object)
{
    struct residence *residence = &object->state.residence;
    if (stay->store->disk)
        residence->ghost = MAX(residence->ghost, residence->keep);
    struct ledger *ledger = ledger_of(&stay->store->ledgers, object->type);
    ledger->evictions++;
    ledger->dear_evictions += residence->rank >= RANK_DEAR;
    shard_retire(stay, object);
}

void shard_retire(struct stay *stay, struct object *object)
{
    struct object_meta meta = object_meta(object);
    shard_remember(stay, &meta, &object->state.residence);
    shard_remove(stay, object);
}

void shard_remember(struct stay *stay, const struct object_meta *meta,
                    const struct residence *residence)
{
    if (stay->now >= residence->last_request + residence->ghost)
        return;
    ghosts_add(&stay->shard->ghosts, object_identity(meta), meta->type, residence,
               shard_ghost_bound(stay->store));
}

size_t shard_ghost_bound(const struct store *store)
{
    return (size_t)store->arena.limit / GHOST_PART / GHOST_COST / store->shard_count;
}
