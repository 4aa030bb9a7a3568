#include "store/shard.h"

enum {
    GHOST_PART = 16 /* of the memory, at most */
};

void shard_enter(struct stay *stay, struct store *store, struct shard *shard, double now)
{
    stay->store = store;
    stay->shard = shard;
    stay->now = now;
    stay->leaver_count = 0;
    pthread_mutex_lock(&shard->lock);
}

void shard_leave(struct stay *stay)
{
    index_fit(&stay->shard->index, &stay->store->arena);
    pthread_mutex_unlock(&stay->shard->lock);
    for (size_t i = 0; i < stay->leaver_count; i++)
        object_release(stay->store, stay->leavers[i]);
}

void shard_add(struct stay *stay, struct object *object)
{
    object_hold(object);
    index_add(&stay->shard->index, &object->entry);
    wheel_add(&stay->shard->wheel, &object->timer, object_deadline(object));
    ledger_add(&stay->store->ledgers, object, stay->now);
}

void shard_remove(struct stay *stay, struct object *object)
{
    index_remove(&stay->shard->index, &object->entry);
    wheel_remove(&object->timer);
    ledger_remove(&stay->store->ledgers, object, stay->now);
    if (stay->leaver_count < LEAVERS_MAX)
        stay->leavers[stay->leaver_count++] = object;
    else
        object_release(stay->store, object);
}

void shard_retire(struct stay *stay, struct object *object)
{
    struct object_label label = object_label(object);
    shard_remember(stay, &label, &object->state.residence);
    shard_remove(stay, object);
}

void shard_remember(struct stay *stay, const struct object_label *label,
                    const struct residence *residence)
{
    if (stay->now >= residence->last_request + residence->ghost)
        return;
    ghosts_add(&stay->shard->ghosts, object_identity(label), label->type, residence,
               shard_ghost_bound(stay->store));
}

size_t shard_ghost_bound(const struct store *store)
{
    return (size_t)store->arena.limit / GHOST_PART / GHOST_COST / store->shard_count;
}
