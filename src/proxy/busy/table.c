#include "proxy/busy/table.h"

#include <pthread.h>
#include <stdlib.h>

#include "proxy/runtime/generation.h"
#include "rfc9111/vary.h"

enum {
    SHARD_COUNT = 256,
    BUCKETS_IN_SHARD = 32,
    /* Searches give up here, so that many fetches for one URL cost each request little. */
    SEARCH_MAX = 128,
    PENDING_MAX = 64,
    PENDING_BYTES_MAX = 32 * 1024,
};

LIST_HEAD(bucket, busy_entry); /* newest first */

struct shard {
    _Alignas(64) pthread_mutex_t lock;
    struct bucket buckets[BUCKETS_IN_SHARD];
};

struct busy_table {
    struct shard shards[SHARD_COUNT];
};

/* A purge by tag or type, which came before the head that would show whether it applies. */
struct pending_purge {
    struct pending_purge *next;
    size_t count; /* from here to the end of the list */
    size_t bytes; /* likewise */
    struct purge_match match;
    char text[];
};

struct busy_table *busy_table_new(void)
{
    struct busy_table *table = aligned_alloc(_Alignof(struct busy_table), sizeof *table);
    for (size_t i = 0; table && i < SHARD_COUNT; i++)
        table->shards[i] = (struct shard){.lock = PTHREAD_MUTEX_INITIALIZER};
    return table;
}

static struct shard *shard_of(struct busy_table *table, uint64_t hash)
{
    return &table->shards[hash % SHARD_COUNT];
}

static struct bucket *bucket_of(struct busy_table *table, uint64_t hash)
{
    return &shard_of(table, hash)->buckets[hash / SHARD_COUNT % BUCKETS_IN_SHARD];
}

void busy_table_lock(struct busy_table *table, uint64_t hash)
{
    pthread_mutex_lock(&shard_of(table, hash)->lock);
}

void busy_table_unlock(struct busy_table *table, uint64_t hash)
{
    pthread_mutex_unlock(&shard_of(table, hash)->lock);
}

void busy_table_add(struct busy_table *table, struct busy_entry *entry, bool joinable)
{
    LIST_INSERT_HEAD(bucket_of(table, entry->meta.hash), entry, link);
    entry->listed = true;
    entry->joinable = joinable;
}

static void drop_pending(struct busy_entry *entry)
{
    for (struct pending_purge *pending = entry->pending, *next; pending; pending = next) {
        next = pending->next;
        free(pending);
    }
    entry->pending = NULL;
}

void busy_table_remove(struct busy_entry *entry)
{
    if (entry->listed)
        LIST_REMOVE(entry, link);
    entry->listed = false;
    drop_pending(entry);
}

static bool has_key(const struct busy_entry *entry, struct cache_key key)
{
    return entry->meta.hash == key.hash && view_equals(entry->meta.key, key.text);
}

struct busy_entry *busy_table_find(struct busy_table *table, const struct decision *decision,
                                   uint16_t origin, const struct request *request,
                                   struct busy_entry *after)
{
    struct busy_entry *entry =
        after ? LIST_NEXT(after, link) : LIST_FIRST(bucket_of(table, decision->key.hash));
    for (size_t seen = 0; entry && seen < SEARCH_MAX; seen++) {
        struct view variant = entry->meta.variant;
        if (entry->joinable && !entry->purged && entry->meta.origin == origin &&
            has_key(entry, decision->key) && vary_selects(variant, request, &decision->keys))
            return entry;
        entry = LIST_NEXT(entry, link);
    }
    return NULL;
}

void busy_table_purge_key(struct busy_table *table, struct cache_key key,
                          const struct busy_entry *spared)
{
    struct busy_entry *entry;
    LIST_FOREACH (entry, bucket_of(table, key.hash), link)
        entry->purged |= entry != spared && has_key(entry, key);
}

static bool add_pending(struct busy_entry *entry, const struct purge_match *match)
{
    struct pending_purge *next = entry->pending;
    size_t count = next ? next->count + 1 : 1;
    size_t bytes = (next ? next->bytes : 0) + match->text.len;
    struct pending_purge *pending = count <= PENDING_MAX && bytes <= PENDING_BYTES_MAX
                                        ? malloc(sizeof *pending + match->text.len)
                                        : NULL;
    if (!pending)
        return false;
    *pending =
        (struct pending_purge){.next = next, .count = count, .bytes = bytes, .match = *match};
    if (match->text.len > 0)
        pending->match.text.data = memcpy(pending->text, match->text.data, match->text.len);
    entry->pending = pending;
    return true;
}

static void purge_entry(struct busy_entry *entry, const struct purge_match *match)
{
    bool can_tell = entry->announced || match->kind == PURGE_PREFIX;
    struct view_list tag_headers = generation_tag_headers(entry->generation, entry->meta.origin);
    entry->purged |= can_tell ? purge_match_covers(match, &entry->meta, tag_headers)
                              : !add_pending(entry, match);
}

/* A fetch from before a reload may know other types, and other tag fields. */
static bool cannot_judge(const struct busy_entry *entry, const struct purge_match *match,
                         const struct generation *generation)
{
    return entry->generation != generation &&
           (match->kind == PURGE_TYPE ||
            (match->kind == PURGE_TAG &&
             generation_tag_headers(generation, entry->meta.origin).count > 0));
}

void busy_table_purge(struct busy_table *table, const struct purge_match *match,
                      const struct generation *generation)
{
    for (struct shard *shard = table->shards; shard < table->shards + SHARD_COUNT; shard++) {
        pthread_mutex_lock(&shard->lock);
        for (size_t i = 0; i < BUCKETS_IN_SHARD; i++) {
            struct busy_entry *entry;
            LIST_FOREACH (entry, &shard->buckets[i], link) {
                if (!purge_match_covers_origin(match, entry->meta.origin))
                    continue;
                if (cannot_judge(entry, match, generation))
                    entry->purged = true;
                else
                    purge_entry(entry, match);
            }
        }
        pthread_mutex_unlock(&shard->lock);
    }
}

bool busy_table_announce(struct busy_entry *entry, const struct object_meta *meta, bool joinable)
{
    entry->meta = *meta;
    entry->announced = true;
    entry->joinable = joinable;
    for (struct pending_purge *pending = entry->pending; pending; pending = pending->next)
        purge_entry(entry, &pending->match);
    drop_pending(entry);
    return !entry->purged;
}

bool busy_table_claim_insert(struct busy_entry *entry)
{
    uint64_t identity = object_identity(&entry->meta);
    if (!entry->listed || entry->purged || entry->superseded == identity)
        return false;
    struct cache_key key = {entry->meta.key, entry->meta.hash};
    struct busy_entry *older = LIST_NEXT(entry, link);
    for (size_t seen = 0; older && seen < SEARCH_MAX; seen++) {
        if (has_key(older, key) && (!older->announced || object_identity(&older->meta) == identity))
            older->superseded = identity;
        older = LIST_NEXT(older, link);
    }
    return true;
}
