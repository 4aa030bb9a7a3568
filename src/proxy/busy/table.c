#include "proxy/busy/table.h"

#include <stdlib.h>

#include "rfc9111/vary.h"

enum {
    SHARD_COUNT = 256,
    BUCKETS_IN_SHARD = 32,
    /* Searches give up here, so that many flights for one URL cost each request little. */
    SEARCH_MAX = 128,
    PENDING_MAX = 64,
};

LIST_HEAD(bucket, flight); /* newest first */

struct shard {
    _Alignas(64) pthread_mutex_t lock;
    struct bucket buckets[BUCKETS_IN_SHARD];
};

struct flight_table {
    struct shard shards[SHARD_COUNT];
};

/* A purge by tag or type, which came before the head that would show whether it applies. */
struct pending_purge {
    struct pending_purge *next;
    size_t count; /* from here to the end of the list */
    struct purge_match match;
    char text[];
};

struct flight_table *flight_table_new(void)
{
    struct flight_table *table = aligned_alloc(_Alignof(struct flight_table), sizeof *table);
    for (size_t i = 0; table && i < SHARD_COUNT; i++)
        table->shards[i] = (struct shard){.lock = PTHREAD_MUTEX_INITIALIZER};
    return table;
}

static struct shard *shard_of(struct flight_table *table, uint64_t hash)
{
    return &table->shards[hash % SHARD_COUNT];
}

static struct bucket *bucket_of(struct flight_table *table, uint64_t hash)
{
    return &shard_of(table, hash)->buckets[hash / SHARD_COUNT % BUCKETS_IN_SHARD];
}

void flight_table_lock(struct flight_table *table, uint64_t hash)
{
    pthread_mutex_lock(&shard_of(table, hash)->lock);
}

void flight_table_unlock(struct flight_table *table, uint64_t hash)
{
    pthread_mutex_unlock(&shard_of(table, hash)->lock);
}

void flight_table_add(struct flight_table *table, struct flight *flight)
{
    LIST_INSERT_HEAD(bucket_of(table, flight->route.hash), flight, listing.link);
    flight->listing.listed = true;
}

static void drop_pending(struct flight *flight)
{
    for (struct pending_purge *pending = flight->listing.pending, *next; pending; pending = next) {
        next = pending->next;
        free(pending);
    }
    flight->listing.pending = NULL;
}

void flight_table_remove(struct flight *flight)
{
    if (flight->listing.listed)
        LIST_REMOVE(flight, listing.link);
    flight->listing.listed = false;
    drop_pending(flight);
}

static bool has_key(const struct flight *flight, const struct route *route)
{
    return flight->route.hash == route->hash && view_equals(flight->route.key, route->key);
}

struct flight *flight_table_find(struct flight_table *table, const struct route *route,
                                 uint16_t origin, const struct request *request,
                                 struct flight *after)
{
    struct flight *flight =
        after ? LIST_NEXT(after, listing.link) : LIST_FIRST(bucket_of(table, route->hash));
    for (size_t seen = 0; flight && seen < SEARCH_MAX; seen++) {
        struct view variant = buffer_view(flight->listing.announced ? &flight->arrival.variant
                                                                    : &flight->listing.variant);
        if (flight->listing.joinable && flight->origin == origin && has_key(flight, route) &&
            (variant.len == 0 || vary_selects(variant, request, &route->type->key)))
            return flight;
        flight = LIST_NEXT(flight, listing.link);
    }
    return NULL;
}

static void condemn(struct flight *flight)
{
    flight->listing.purged = true;
    flight->listing.joinable = false;
}

void flight_table_purge_key(struct flight_table *table, const struct route *route,
                            const struct flight *spared)
{
    struct flight *flight;
    LIST_FOREACH (flight, bucket_of(table, route->hash), listing.link)
        if (flight != spared && has_key(flight, route))
            condemn(flight);
}

static bool add_pending(struct flight *flight, const struct purge_match *match)
{
    struct pending_purge *next = flight->listing.pending;
    size_t count = next ? next->count + 1 : 1;
    struct pending_purge *pending =
        count <= PENDING_MAX ? malloc(sizeof *pending + match->text.len) : NULL;
    if (!pending)
        return false;
    *pending = (struct pending_purge){.next = next, .count = count, .match = *match};
    if (match->text.len > 0)
        pending->match.text.data = memcpy(pending->text, match->text.data, match->text.len);
    flight->listing.pending = pending;
    return true;
}

static void purge_flight(struct flight *flight, const struct purge_match *match)
{
    struct object_meta meta = {.key = flight->route.key};
    if (flight->listing.announced)
        meta = flight_meta(flight);
    bool can_tell = flight->listing.announced || match->kind == PURGE_PREFIX;
    if (can_tell ? purge_match_covers(match, &meta) : !add_pending(flight, match))
        condemn(flight);
}

void flight_table_purge(struct flight_table *table, const struct purge_match *match,
                        const struct generation *generation)
{
    for (struct shard *shard = table->shards; shard < table->shards + SHARD_COUNT; shard++) {
        pthread_mutex_lock(&shard->lock);
        for (size_t i = 0; i < BUCKETS_IN_SHARD; i++) {
            struct flight *flight;
            LIST_FOREACH (flight, &shard->buckets[i], listing.link) {
                if (match->kind == PURGE_TYPE && flight->ref->generation != generation)
                    condemn(flight);
                else
                    purge_flight(flight, match);
            }
        }
        pthread_mutex_unlock(&shard->lock);
    }
}

void flight_table_announce(struct flight *flight)
{
    flight->listing.announced = true;
    for (struct pending_purge *pending = flight->listing.pending; pending; pending = pending->next)
        purge_flight(flight, &pending->match);
    drop_pending(flight);
}

void flight_table_supersede(struct flight *flight, uint64_t identity)
{
    struct flight *older = LIST_NEXT(flight, listing.link);
    for (size_t seen = 0; older && seen < SEARCH_MAX; seen++) {
        if (has_key(older, &flight->route)) {
            struct object_meta meta = {.hash = older->route.hash};
            if (older->listing.announced)
                meta = flight_meta(older);
            if (!older->listing.announced || object_identity(&meta) == identity)
                older->listing.superseded = identity;
        }
        older = LIST_NEXT(older, listing.link);
    }
}
