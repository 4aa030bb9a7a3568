#include "store/memory/reclaim.h"

#include "store/memory/shard.h"

enum {
    /* With memory full, free slots beyond this part of a class are won back before any eviction. */
    TIGHT_PART = 32,
    /* So many objects may be ranked anew in a row; then one leaves, lest a request wait for long.
     */
    SECOND_CHANCES_MAX = 1024,
};

static bool lies_in(const void *slot, const struct page *page)
{
    return (uintptr_t)slot - (uintptr_t)page_bytes(page) < PAGE_BYTES;
}

static void move_tail(struct store *store, struct paged_body *pages)
{
    struct tail *copy = slab_alloc_like(&store->slab, pages->tail);
    if (!copy)
        return;
    memcpy(copy->bytes, pages->tail->bytes, pages->tail_len);
    slab_free(&store->slab, pages->tail);
    pages->tail = copy;
}

static void move_object(struct store *store, struct entry **at)
{
    struct object *object = object_of(*at);
    struct object *copy = slab_alloc_like(&store->slab, object);
    if (!copy)
        return;
    /* What comes before the timer is under other locks, or is the slab's. */
    size_t start = offsetof(struct object, timer);
    memcpy((char *)copy + start, (char *)object + start, object_extent(object) - start);
    copy->entry.next = object->entry.next;
    *at = &copy->entry;
    wheel_adopt(&copy->timer);
    types_replace(&store->types, object, copy);
    slab_free(&store->slab, object);
}

/* Only an object that the index alone refers to can move: under the lock, nobody can reach it. */
static void move_out(struct store *store, uint64_t hash, const struct page *page, double now)
{
    struct locked_shard locked;
    shard_lock(&locked, store, shard_of(store, hash), now);
    for (struct entry **at = index_chain(&locked.shard->index, hash); *at; at = &(*at)->next) {
        struct object *object = object_of(*at);
        if (object->entry.hash != hash || object->references > 1)
            continue;
        if (object->form == FORM_PAGED && lies_in(object_pages(object)->tail, page))
            move_tail(store, object_pages(object));
        if (lies_in(object, page))
            move_object(store, at);
    }
    shard_unlock(&locked);
}

bool reclaim_page(struct store *store, unsigned part, double now)
{
    struct drain drain;
    if (!slab_begin_drain(&store->slab, part, &drain))
        return false;
    for (size_t i = 0; i < drain.count; i++)
        move_out(store, drain.owners[i], drain.page, now);
    return slab_end_drain(&store->slab, &drain);
}

static bool demote(struct locked_shard *locked, struct object *object)
{
    if (!object_is_on_disk(object) || object_is_stub(object))
        return false;
    struct object_meta meta = object_meta(object);
    struct object *stub =
        object_new_stub(locked->store, &meta, object_size(object), *object_location(object));
    if (stub)
        shard_swap(locked, object, stub);
    object_release(locked->store, stub);
    return stub != NULL;
}

/* False if it has gone meanwhile, or has been ranked higher instead. */
static bool try_to_evict(struct store *store, struct candidate candidate, bool may_demote,
                         bool must_leave, double now)
{
    struct object *object = candidate.object;
    struct locked_shard locked;
    shard_lock(&locked, store, shard_of(store, candidate.hash), now);
    bool leaves =
        index_find(&locked.shard->index, candidate.hash, &object->entry) && !object->writing;
    if (leaves && has_expired(store, object, now)) {
        shard_remove_to_ghost(&locked, object);
    } else if (leaves && !must_leave && !types_should_leave(&store->types, object, now)) {
        shard_rank_again(&locked, object);
        leaves = false;
    } else if (leaves && !(may_demote && demote(&locked, object))) {
        shard_evict(&locked, object);
    }
    shard_unlock(&locked);
    return leaves;
}

static bool evict(struct store *store, double now)
{
    struct candidate candidate;
    for (unsigned tries = 0; types_candidate(&store->types, &candidate); tries++)
        if (try_to_evict(store, candidate, true, tries >= SECOND_CHANCES_MAX, now))
            return true;
    return false;
}

bool reclaim_from_type(struct store *store, uint16_t type, double now)
{
    struct candidate candidate;
    for (unsigned tries = 0; types_candidate_of(&store->types, type, &candidate); tries++)
        if (try_to_evict(store, candidate, false, tries >= SECOND_CHANCES_MAX, now))
            return true;
    return false;
}

bool reclaim(struct store *store, double now)
{
    return reclaim_page(store, TIGHT_PART, now) || evict(store, now);
}

void reclaim_excess(struct store *store, double now)
{
    for (unsigned i = 0; i < RECLAIMS_MAX && arena_available(&store->arena) < 0; i++)
        if (!reclaim(store, now))
            break;
}
