#include "store/memory/contents.h"

#include "store/memory/reclaim.h"
#include "store/memory/shard.h"

static void visit_ring(const struct eviction_link *first, store_visitor *visit, void *context)
{
    const struct eviction_link *link = first;
    do {
        const struct object *object = CONTAINER_OF(link, struct object, link);
        if (!object_is_on_disk(object))
            visit(context, object, &object->state);
    } while ((link = link->next) != first);
}

void store_visit_unwritten(struct store *store, store_visitor *visit, void *context)
{
    for (unsigned bucket = EVICTION_BUCKETS; bucket-- > 0;) {
        for (unsigned type = 0; type < store->types.end; type++) {
            const struct eviction_type *queued = store->types.types[type].queued[QUEUE_MEMORY];
            if (queued && queued->objects.first[bucket])
                visit_ring(queued->objects.first[bucket], visit, context);
        }
    }
}

void store_insert_ghost(struct store *store, const struct object_meta *meta,
                        const struct residence *residence, double now)
{
    struct locked_shard locked;
    shard_lock(&locked, store, shard_of(store, meta->hash), now);
    shard_add_ghost(&locked, meta, residence);
    shard_unlock(&locked);
}

static bool has_time_left(const struct ghost_record *ghost, double now)
{
    return now < ghost->residence.last_request + ghost->residence.ghost;
}

void store_visit_ghosts(struct store *store,
                        void (*visit)(void *context, const struct ghost_record *ghost),
                        void *context, double now)
{
    for (struct shard *shard = store->shards; shard < store->shards + store->shard_count; shard++) {
        for (uint32_t number = 0; number < shard->ghosts.count; number++) {
            struct ghost_record ghost = ghosts_record(&shard->ghosts, number);
            if (has_time_left(&ghost, now))
                visit(context, &ghost);
        }
    }
}

void store_restore_ghost(struct store *store, const struct ghost_record *ghost, double now)
{
    if (!has_time_left(ghost, now))
        return;
    struct locked_shard locked;
    shard_lock(&locked, store, shard_of(store, (uint64_t)ghost->shard_bits << SHARD_SHIFT), now);
    ghosts_add(&locked.shard->ghosts, ghost, shard_ghost_bound(store));
    shard_unlock(&locked);
    reclaim_excess(store, now);
}

struct store_totals store_totals(const struct store *store)
{
    struct store_totals totals = {0};
    for (unsigned type = 0; type < store->types.end; type++) {
        totals.objects += store->types.types[type].objects;
        totals.ghosts += store->types.types[type].ghosts;
        totals.evictions += store->types.types[type].evictions;
    }
    return totals;
}

bool store_has_backing(const struct store *store)
{
    return store->backing != NULL;
}
