#include "store/hot.h"

#include <stdlib.h>

#include "store/memory/shard.h"

enum {
    BUCKETS = 64,
    COPIES_MAX = 4,
    SPANS_KEPT = 100 /* at least, so that the span is a small error in an object's timer */
};

struct copy {
    struct object *object;
    unsigned references; /* at hand; one is never lent */
    double until;
    struct object_state state;
};

/* The first key to come has it for one span. */
struct hot_bucket {
    uint64_t hash;
    double until;
    unsigned hits;
    uint32_t revision;
    size_t count;
    struct copy copies[COPIES_MAX]; /* the key's newest variants, in the store's order */
};

struct hot_keys {
    struct store *store;
    struct hot_bucket buckets[BUCKETS];
};

struct hot_keys *hot_keys_new(struct store *store)
{
    struct hot_keys *hot = calloc(1, sizeof *hot);
    if (hot)
        hot->store = store;
    return hot;
}

static void drop_copies(struct store *store, struct hot_bucket *bucket)
{
    while (bucket->count > 0) {
        struct copy *copy = &bucket->copies[--bucket->count];
        while (copy->references-- > 0)
            object_release(store, copy->object);
    }
}

bool hot_keys_expire(struct hot_keys *hot, double now)
{
    bool any = false;
    for (struct hot_bucket *bucket = hot->buckets; bucket < hot->buckets + BUCKETS; bucket++) {
        if (now >= bucket->until)
            drop_copies(hot->store, bucket);
        any |= bucket->count > 0;
    }
    return any;
}

void hot_keys_free(struct hot_keys *hot)
{
    for (size_t i = 0; hot && i < BUCKETS; i++)
        drop_copies(hot->store, &hot->buckets[i]);
    free(hot);
}

struct copying {
    const struct store *store;
    struct hot_bucket *bucket;
};

static bool take_copy(void *context, const struct object *object, struct object_state *state)
{
    const struct copying *copying = context;
    struct hot_bucket *bucket = copying->bucket;
    double life = deadline_of(copying->store, object) - state->residence.last_request;
    if (bucket->count == COPIES_MAX)
        return false;
    struct copy *copy = &bucket->copies[bucket->count++];
    *copy = (struct copy){.object = (struct object *)object, .references = 1, .state = *state};
    object_hold(copy->object);
    if (!object_is_stub(object) && life >= SPANS_KEPT * HOT_SPAN)
        copy->until = state->residence.last_request + HOT_SPAN;
    return false;
}

static void note_hit(struct store *store, struct hot_bucket *bucket,
                     const struct store_query *query, double now)
{
    if (now >= bucket->until) {
        bool is_hot = bucket->hash == query->hash && bucket->hits >= HOT_HITS &&
                      now < bucket->until + HOT_SPAN;
        drop_copies(store, bucket);
        bucket->hash = query->hash;
        bucket->until = now + HOT_SPAN;
        bucket->hits = 0;
        if (is_hot) {
            bucket->revision = *revision_of(store, query->hash);
            store_sweep_key(store, query->key, query->hash, take_copy,
                            &(struct copying){store, bucket}, now);
        }
    }
    bucket->hits += bucket->hash == query->hash;
}

static struct copy *find_copy(struct store *store, struct hot_bucket *bucket,
                              const struct store_query *query, double now)
{
    if (bucket->count == 0 || bucket->hash != query->hash || now >= bucket->until ||
        bucket->revision != *revision_of(store, query->hash) ||
        !view_equals(object_key(bucket->copies[0].object), query->key))
        return NULL;
    for (struct copy *copy = bucket->copies; copy < bucket->copies + bucket->count; copy++) {
        if (store_query_selects(query, object_variant(copy->object)))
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
    if (copy->references > 1)
        copy->references--;
    else
        object_hold(copy->object);
    return copy->object;
}

struct object *hot_lookup(struct hot_keys *hot, const struct store_query *query, double now,
                          enum store_absence *absence)
{
    struct hot_bucket *bucket = &hot->buckets[query->hash % BUCKETS];
    struct copy *copy = find_copy(hot->store, bucket, query, now);
    struct object *object =
        copy ? visit_copy(copy, query, now) : store_lookup(hot->store, query, now, absence);
    if (object)
        note_hit(hot->store, bucket, query, now);
    return object;
}

void hot_release(struct hot_keys *hot, struct object *object)
{
    if (!object)
        return;
    struct hot_bucket *bucket = &hot->buckets[object->entry.hash % BUCKETS];
    for (size_t i = 0; i < bucket->count; i++) {
        if (bucket->copies[i].object == object) {
            bucket->copies[i].references++;
            return;
        }
    }
    object_release(hot->store, object);
}
