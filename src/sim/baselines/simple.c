/* LRU, FIFO and Random. */
#include "base/random.h"
#include "sim/baselines/bounded.h"

struct queued_cache {
    struct bounded bounded;
    struct queue queue;
};

static void add_newest(struct bounded *cache, uint32_t object)
{
    queue_add(cache, &((struct queued_cache *)cache)->queue, object);
}

static void unlink_object(struct bounded *cache, uint32_t object)
{
    queue_remove(cache, &((struct queued_cache *)cache)->queue, object);
}

static void move_to_newest(struct bounded *cache, uint32_t object)
{
    unlink_object(cache, object);
    add_newest(cache, object);
}

static uint32_t choose_oldest(struct bounded *cache)
{
    return ((struct queued_cache *)cache)->queue.oldest;
}

static struct sim_cache *queued_cache_new(const struct eviction_rule *rule,
                                          const struct baseline_settings *settings)
{
    struct queued_cache *cache = bounded_new(sizeof *cache, rule, settings);
    cache->queue = EMPTY_QUEUE;
    return &cache->bounded.base;
}

struct sim_cache *lru_new(const struct baseline_settings *settings)
{
    static const struct eviction_rule rule = {add_newest, move_to_newest, choose_oldest,
                                              .remove = unlink_object};
    return queued_cache_new(&rule, settings);
}

struct sim_cache *fifo_new(const struct baseline_settings *settings)
{
    static const struct eviction_rule rule = {add_newest, ignore_object, choose_oldest,
                                              .remove = unlink_object};
    return queued_cache_new(&rule, settings);
}

struct random_cache {
    struct bounded bounded;
    struct random random;
};

static uint32_t choose_any(struct bounded *cache)
{
    struct random *random = &((struct random_cache *)cache)->random;
    return pool_at(cache, random_below(random, cache->pool_count))->object;
}

struct sim_cache *random_new(const struct baseline_settings *settings)
{
    static const struct eviction_rule rule = {pool_add, ignore_object, choose_any,
                                              .remove = pool_remove};
    struct random_cache *cache = bounded_new(sizeof *cache, &rule, settings);
    cache->random.state = settings->seed;
    return &cache->bounded.base;
}
