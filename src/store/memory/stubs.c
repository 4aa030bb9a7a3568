/* What a backing store may do to the index. */
#include "store/memory/backing.h"
#include "store/memory/shard.h"

void store_set_backing(struct store *store, struct backing *backing)
{
    store->backing = backing;
}

void store_end_write(struct store *store, struct object *object, uint32_t segment, uint32_t offset,
                     double now)
{
    struct locked_shard locked;
    shard_lock(&locked, store, shard_of(store, object->entry.hash), now);
    object->writing = false;
    if (index_find(&locked.shard->index, object->entry.hash, &object->entry)) {
        if (segment) {
            object_location(object)->segment = segment;
            object_location(object)->offset = offset;
            shard_note_location(&locked, object);
        }
        shard_rank_again(&locked, object);
    }
    shard_unlock(&locked);
}

void store_forget_segment(struct store *store, uint64_t hash, uint32_t segment, double now)
{
    struct locked_shard locked;
    shard_lock(&locked, store, shard_of(store, hash), now);
    for (struct entry *entry = *index_chain(&locked.shard->index, hash), *next; entry;
         entry = next) {
        next = entry->next;
        struct object *object = object_of(entry);
        if (!object_is_on_disk(object) || object_location(object)->segment != segment)
            continue;
        if (object_is_stub(object)) {
            shard_evict(&locked, object);
        } else {
            store->backing->removed(store->backing, object);
            object_location(object)->segment = 0;
        }
    }
    shard_unlock(&locked);
}

static struct object *find_same(const struct shard *shard, const struct object *stub)
{
    struct entry *entry = *index_chain(&shard->index, stub->entry.hash);
    while (entry && !object_same(object_of(entry), stub))
        entry = entry->next;
    return object_of(entry);
}

struct object *store_find_same(struct store *store, const struct object *stub)
{
    struct shard *shard = shard_of(store, stub->entry.hash);
    pthread_mutex_lock(&shard->lock);
    struct object *same = find_same(shard, stub);
    if (same)
        object_hold(same);
    pthread_mutex_unlock(&shard->lock);
    return same;
}

void store_replace_stub(struct store *store, const struct object *stub, struct object *loaded,
                        double now)
{
    struct locked_shard locked;
    shard_lock(&locked, store, shard_of(store, stub->entry.hash), now);
    struct object *same = find_same(locked.shard, stub);
    if (same && object_is_stub(same) && loaded)
        shard_swap(&locked, same, loaded);
    else if (same && object_is_stub(same))
        shard_remove_to_ghost(&locked, same);
    shard_unlock(&locked);
}

/* An index that grows as it fills has to visit every object again, which misses the CPU's cache. */
void store_expect_stubs(struct store *store, uint64_t count)
{
    count = MIN(count, types_stub_limit(&store->types) / sizeof(struct object));
    for (struct shard *shard = store->shards; shard < store->shards + store->shard_count; shard++) {
        shard->index.expected = count / store->shard_count;
        index_fit(&shard->index, &store->arena);
    }
}

void store_prefetch(struct store *store, uint64_t hash)
{
    __builtin_prefetch(index_chain(&shard_of(store, hash)->index, hash));
}

double store_stub_fullness(const struct store *store)
{
    return (double)store->types.stub_footprint / (double)types_stub_limit(&store->types);
}
