#include "store/memory/contents.h"

#include "store/memory/shard.h"

static void visit_queue(const struct list *queue, store_visitor *visit, void *context)
{
    for (int requested = 0; requested <= 1; requested++) {
        for (struct link *link = queue->first; link; link = link->next) {
            const struct object *object = CONTAINER_OF(link, struct object, link);
            if (object->requested == requested && !object_is_on_disk(object))
                visit(context, object, &object->state);
        }
    }
}

void store_visit_unwritten(struct store *store, store_visitor *visit, void *context)
{
    for (unsigned rank = RANK_COUNT; rank-- > 0;)
        for (unsigned type = 0; type < store->lru.count; type++)
            visit_queue(&store->lru.types[type].queues[rank], visit, context);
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
    for (unsigned type = 0; type < store->lru.count; type++) {
        totals.objects += store->lru.types[type].objects;
        totals.evictions += store->lru.types[type].evictions;
    }
    return totals;
}

bool store_has_backing(const struct store *store)
{
    return store->backing != NULL;
}
