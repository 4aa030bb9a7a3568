/* S3-FIFO: a small queue filters new objects, and a queue of ghosts lets those that return soon
 * straight into the main one. The queues are measured in bytes. */
#include "sim/baselines/bounded.h"

enum queue_name {
    IN_NONE,
    IN_SMALL,
    IN_MAIN,
    IN_GHOSTS,
    QUEUE_COUNT
};

enum {
    SMALL_PARTS = 10, /* the small queue has one part in this many */
    HITS_TO_PROMOTE = 2,
    HITS_COUNTED = 3
};

struct s3_fifo {
    struct bounded bounded;
    struct queue queues[QUEUE_COUNT];
    uint64_t sizes[QUEUE_COUNT];
    bool was_ghost; /* the object at hand */
};

static void leave(struct s3_fifo *cache, uint32_t object)
{
    struct entry *entry = entry_of(&cache->bounded, object);
    queue_remove(&cache->bounded, &cache->queues[entry->queue], object);
    cache->sizes[entry->queue] -= entry->size;
    if (entry->queue == IN_GHOSTS)
        cache->bounded.metadata -= BASELINE_GHOST_METADATA;
    entry->queue = IN_NONE;
}

static void join(struct s3_fifo *cache, uint32_t object, enum queue_name queue)
{
    struct entry *entry = entry_of(&cache->bounded, object);
    entry->queue = queue;
    queue_add(&cache->bounded, &cache->queues[queue], object);
    cache->sizes[queue] += entry->size;
    if (queue == IN_GHOSTS)
        cache->bounded.metadata += BASELINE_GHOST_METADATA;
}

static bool on_request(struct bounded *bounded, const struct sim_request *request, bool hit)
{
    (void)hit;
    struct s3_fifo *cache = (struct s3_fifo *)bounded;
    struct entry *entry = entry_of(bounded, request->object);
    cache->was_ghost = entry->queue == IN_GHOSTS;
    if (cache->was_ghost)
        leave(cache, request->object);
    else if (entry->resident && request->size <= bounded->settings.capacity)
        cache->sizes[entry->queue] += request->size - entry->size;
    return true;
}

static void admit(struct bounded *bounded, uint32_t object)
{
    struct s3_fifo *cache = (struct s3_fifo *)bounded;
    entry_of(bounded, object)->count = 0;
    join(cache, object, cache->was_ghost ? IN_MAIN : IN_SMALL);
}

static void touch(struct bounded *bounded, uint32_t object)
{
    struct entry *entry = entry_of(bounded, object);
    entry->count += entry->count < HITS_COUNTED;
}

static uint32_t choose_victim(struct bounded *bounded)
{
    struct s3_fifo *cache = (struct s3_fifo *)bounded;
    for (;;) {
        bool from_small = cache->sizes[IN_SMALL] > bounded->settings.capacity / SMALL_PARTS ||
                          cache->queues[IN_MAIN].oldest == NO_OBJECT;
        uint32_t object = cache->queues[from_small ? IN_SMALL : IN_MAIN].oldest;
        struct entry *entry = entry_of(bounded, object);
        if (entry->count < (from_small ? HITS_TO_PROMOTE : 1))
            return object;
        entry->count = from_small ? 0 : entry->count - 1;
        leave(cache, object);
        join(cache, object, IN_MAIN);
    }
}

static void remove_object(struct bounded *bounded, uint32_t object)
{
    struct s3_fifo *cache = (struct s3_fifo *)bounded;
    bool was_small = entry_of(bounded, object)->queue == IN_SMALL;
    leave(cache, object);
    if (was_small)
        join(cache, object, IN_GHOSTS);
    uint64_t capacity = bounded->settings.capacity;
    while (cache->sizes[IN_GHOSTS] > capacity - capacity / SMALL_PARTS)
        leave(cache, cache->queues[IN_GHOSTS].oldest);
}

struct sim_cache *s3_fifo_new(const struct baseline_settings *settings)
{
    static const struct eviction_rule rule = {admit, touch, choose_victim, remove_object,
                                              .wants = on_request};
    struct s3_fifo *cache = bounded_new(sizeof *cache, &rule, settings);
    for (size_t i = 0; i < QUEUE_COUNT; i++)
        cache->queues[i] = EMPTY_QUEUE;
    return &cache->bounded.base;
}
