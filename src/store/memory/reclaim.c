#include "store/memory/reclaim.h"

#include "store/memory/shard.h"

enum {
    /* With memory full, free slots beyond this part of a class are won back before any eviction. */
    TIGHT_PART = 32,
    /* So many objects may be spared in a row; then one leaves, lest a request wait for long. */
    REPRIEVES_MAX = 1024,
};

static bool lies_in(const void *slot, const struct page *page)
{
    return (uintptr_t)slot - (uintptr_t)page_bytes(page) < PAGE_BYTES;
}

static void move_tail(struct store *store, struct run *run)
{
    struct tail *copy = slab_alloc_like(&store->slab, run->tail);
    if (!copy)
        return;
    memcpy(copy->bytes, run->tail->bytes, run->tail_len);
    slab_free(&store->slab, run->tail);
    run->tail = copy;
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
    ledger_replace(&store->ledgers, object, copy);
    slab_free(&store->slab, object);
}

/* Only an object that the index alone refers to can move: under the lock, nobody can reach it. */
static void move_out(struct store *store, uint64_t hash, const struct page *page, double now)
{
    struct stay stay;
    shard_enter(&stay, store, shard_of(store, hash), now);
    for (struct entry **at = index_chain(&stay.shard->index, hash); *at; at = &(*at)->next) {
        struct object *object = object_of(*at);
        if (object->entry.hash != hash || object->references > 1)
            continue;
        if (object->form == FORM_RUN && lies_in(object_run(object)->tail, page))
            move_tail(store, object_run(object));
        if (lies_in(object, page))
            move_object(store, at);
    }
    shard_leave(&stay);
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

static bool demote(struct stay *stay, struct object *object)
{
    if (!object_is_placed(object) || object_is_stub(object))
        return false;
    struct object_meta meta = object_meta(object);
    struct object *stub =
        object_new_stub(stay->store, &meta, object_size(object), *object_place(object));
    if (stub)
        shard_swap(stay, object, stub);
    object_release(stay->store, stub);
    return stub != NULL;
}

/* False if the object was spared. */
static bool judge(struct stay *stay, struct object *object, bool may_spare)
{
    if (has_expired(stay->store, object, stay->now)) {
        shard_retire(stay, object);
    } else if (may_spare && (object->requested || object_queue(object) > object->queue)) {
        ledger_requeue(&stay->store->ledgers, object);
        return false;
    } else if (!demote(stay, object)) {
        shard_evict(stay, object);
    }
    return true;
}

static bool evict(struct store *store, double now)
{
    struct candidate candidate;
    for (unsigned tries = 0; ledger_candidate(&store->ledgers, &candidate); tries++) {
        struct stay stay;
        shard_enter(&stay, store, shard_of(store, candidate.hash), now);
        bool evicted = index_find(&stay.shard->index, candidate.hash, &candidate.object->entry) &&
                       ledger_is_next(&store->ledgers, candidate.object) &&
                       judge(&stay, candidate.object, tries < REPRIEVES_MAX);
        shard_leave(&stay);
        if (evicted)
            return true;
    }
    return false;
}

bool reclaim(struct store *store, double now)
{
    return reclaim_page(store, TIGHT_PART, now) || evict(store, now);
}
