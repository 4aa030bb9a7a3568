#include "store/hot.h"

#include <stdlib.h>

#include "store/memory/shard.h"

enum {
    SPOTS = 64,
    COPIES_MAX = 4,
    SPANS_KEPT = 100 /* at least, so that the span is a small error in an object's timer */
};

struct copy {
    struct object *object;
    unsigned references; /* at hand; one is never lent */
    unsigned hits;
    double until;
    struct object_state state;
};

/* The first key to come has it for one span. */
struct spot {
    uint64_t hash;
    double until;
    unsigned hits;
    uint32_t revision;
    size_t count;
    struct copy copies[COPIES_MAX]; /* the key's newest variants, in the store's order */
};

struct hot_keys {
    struct store *store;
    struct spot spots[SPOTS];
};

struct hot_keys *hot_keys_new(struct store *store)
{
    struct hot_keys *hot = calloc(1, sizeof *hot);
    if (hot)
        hot->store = store;
    return hot;
}

static void drop_copies(struct store *store, struct spot *spot)
{
    while (spot->count > 0) {
        struct copy *copy = &spot->copies[--spot->count];
        if (copy->hits > 0)
            ledger_note_requests(&store->ledgers, copy->object->type, false,
                                 copy->hits * object_footprint(copy->object));
        while (copy->references-- > 0)
            object_release(store, copy->object);
    }
}

bool hot_keys_cool(struct hot_keys *hot, double now)
{
    bool any = false;
    for (struct spot *spot = hot->spots; spot < hot->spots + SPOTS; spot++) {
        if (now >= spot->until)
            drop_copies(hot->store, spot);
        any |= spot->count > 0;
    }
    return any;
}

void hot_keys_free(struct hot_keys *hot)
{
    for (size_t i = 0; hot && i < SPOTS; i++)
        drop_copies(hot->store, &hot->spots[i]);
    free(hot);
}

static bool take_copy(void *context, const struct object *object, struct object_state *state)
{
    struct spot *spot = context;
    if (spot->count == COPIES_MAX)
        return false;
    struct copy *copy = &spot->copies[spot->count++];
    *copy = (struct copy){.object = (struct object *)object, .references = 1, .state = *state};
    object_hold(copy->object);
    if (!object_is_stub(object) && state->residence.keep >= SPANS_KEPT * HOT_SPAN)
        copy->until = state->residence.last_request + HOT_SPAN;
    return false;
}

static void note_hit(struct store *store, struct spot *spot, const struct store_query *query,
                     double now)
{
    if (now >= spot->until) {
        bool is_hot =
            spot->hash == query->hash && spot->hits >= HOT_HITS && now < spot->until + HOT_SPAN;
        drop_copies(store, spot);
        spot->hash = query->hash;
        spot->until = now + HOT_SPAN;
        spot->hits = 0;
        if (is_hot) {
            spot->revision = *revision_of(store, query->hash);
            store_sweep_key(store, query->key, query->hash, take_copy, spot, now);
        }
    }
    spot->hits += spot->hash == query->hash;
}

static struct copy *find_copy(struct store *store, struct spot *spot,
                              const struct store_query *query, double now)
{
    if (spot->count == 0 || spot->hash != query->hash || now >= spot->until ||
        spot->revision != *revision_of(store, query->hash) ||
        !view_equals(object_key(spot->copies[0].object), query->key))
        return NULL;
    for (struct copy *copy = spot->copies; copy < spot->copies + spot->count; copy++) {
        struct view variant = object_variant(copy->object);
        if (variant.len == 0 || query->selects(query->context, variant))
            return now < copy->until ? copy : NULL;
    }
    return NULL;
}

static struct object *visit_copy(struct copy *copy, const struct store_query *query, double now)
{
    /* The time between requests is accounted for once, by the next visit to the store. */
    copy->state.residence.last_request = now;
    if (query->visit)
        query->visit(query->context, copy->object, &copy->state);
    copy->hits++;
    if (copy->references > 1)
        copy->references--;
    else
        object_hold(copy->object);
    return copy->object;
}

struct object *hot_lookup(struct hot_keys *hot, const struct store_query *query, double now,
                          enum store_absence *absence)
{
    struct spot *spot = &hot->spots[query->hash % SPOTS];
    struct copy *copy = find_copy(hot->store, spot, query, now);
    struct object *object =
        copy ? visit_copy(copy, query, now) : store_lookup(hot->store, query, now, absence);
    if (object)
        note_hit(hot->store, spot, query, now);
    return object;
}

void hot_release(struct hot_keys *hot, struct object *object)
{
    if (!object)
        return;
    struct spot *spot = &hot->spots[object->entry.hash % SPOTS];
    for (size_t i = 0; i < spot->count; i++) {
        if (spot->copies[i].object == object) {
            spot->copies[i].references++;
            return;
        }
    }
    object_release(hot->store, object);
}
