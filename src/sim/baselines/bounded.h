/* What every cache of fixed capacity shares: the objects, the accounts and the order of events. A
 * policy embeds `struct bounded` as its first member and supplies an eviction rule. One thread. */
#ifndef TTLPROXY_SIM_BASELINES_BOUNDED_H
#define TTLPROXY_SIM_BASELINES_BOUNDED_H

#include "sim/baselines/baselines.h"

enum {
    NO_OBJECT = UINT32_MAX,
    BASELINE_GHOST_METADATA = 16 /* a key's hash and a counter or a link */
};

/* All but `size` and `resident` are the rule's to use. */
struct entry {
    uint64_t size;
    union {
        struct {
            uint32_t older;
            uint32_t newer;
        };
        uint32_t place; /* in the pool */
    };
    uint32_t count;
    uint8_t queue;
    bool resident;
};

/* A resident object, for the rules that keep them in an array. */
struct pooled {
    double score;
    uint32_t object;
};

struct bounded;

struct eviction_rule {
    /* The object is now resident, or has been requested while resident. */
    void (*admit)(struct bounded *cache, uint32_t object);
    void (*touch)(struct bounded *cache, uint32_t object);

    /* Names a resident object; remove() follows. */
    uint32_t (*choose_victim)(struct bounded *cache);
    void (*remove)(struct bounded *cache, uint32_t object);

    /* Optional: called first at every request. False if the object is not to be kept. */
    bool (*wants)(struct bounded *cache, const struct sim_request *request, bool hit);

    bool gated; /* a newcomer competes with the residents, instead of always getting in */
};

struct bounded {
    struct sim_cache base;
    const struct eviction_rule *rule;
    struct baseline_settings settings;
    struct array entries;
    struct array pool; /* of struct pooled */
    uint32_t pool_count;
    uint32_t requested; /* the object at hand */
    uint64_t requests;  /* before it */
    int64_t metadata;
    double now;
};

/* `size` is that of the embedding struct, whose other members are zeroed. */
void *bounded_new(size_t size, const struct eviction_rule *rule,
                  const struct baseline_settings *settings);

static inline struct entry *entry_of(const struct bounded *cache, uint32_t object)
{
    return (struct entry *)cache->entries.items + object;
}

static inline struct pooled *pool_at(const struct bounded *cache, size_t place)
{
    return (struct pooled *)cache->pool.items + place;
}

/* The pool in no order. Removal moves the last one into the gap. */
void pool_add(struct bounded *cache, uint32_t object);
void pool_remove(struct bounded *cache, uint32_t object);

/* A list of objects through their entries. Starts as EMPTY_QUEUE. */
struct queue {
    uint32_t oldest;
    uint32_t newest;
};

#define EMPTY_QUEUE ((struct queue){NO_OBJECT, NO_OBJECT})

void queue_add(struct bounded *cache, struct queue *queue, uint32_t object);
void queue_remove(struct bounded *cache, struct queue *queue, uint32_t object);

/* For a rule that has nothing to do at some event. */
void ignore_object(struct bounded *cache, uint32_t object);

#endif
