#include "store/memory/contents.h"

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

struct store_totals store_totals(const struct store *store)
{
    struct store_totals totals = {0};
    for (unsigned type = 0; type < store->types.end; type++) {
        totals.objects += store->types.types[type].objects;
        totals.evictions += store->types.types[type].evictions;
    }
    return totals;
}

bool store_has_backing(const struct store *store)
{
    return store->backing != NULL;
}
