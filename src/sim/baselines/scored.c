/* LFU, SGC and GDSF: the lowest score leaves first. The pool is a heap. */
#include <math.h>

#include "sim/baselines/bounded.h"

/* For each miss. The paper's hand takes one step, but also accepts a copy that is "almost" expired,
 * without saying how nearly. Ours accepts only expired ones, and looks further. */
enum {
    HAND_STEPS = 16
};

struct scored_cache {
    struct bounded bounded;
    double inflation; /* GDSF: the last victim's score */
    uint32_t hand;    /* SGC: a place in the pool */
};

static void put(struct bounded *cache, size_t place, struct pooled item)
{
    *pool_at(cache, place) = item;
    entry_of(cache, item.object)->place = place;
}

/* Restores the heap after the score at `place` has changed. */
static void settle(struct bounded *cache, size_t place)
{
    struct pooled item = *pool_at(cache, place);
    for (; place > 0 && item.score < pool_at(cache, (place - 1) / 2)->score;
         place = (place - 1) / 2)
        put(cache, place, *pool_at(cache, (place - 1) / 2));
    for (size_t child; (child = 2 * place + 1) < cache->pool_count; place = child) {
        child += child + 1 < cache->pool_count &&
                 pool_at(cache, child + 1)->score < pool_at(cache, child)->score;
        if (pool_at(cache, child)->score >= item.score)
            break;
        put(cache, place, *pool_at(cache, child));
    }
    put(cache, place, item);
}

static void set_score(struct bounded *cache, uint32_t object, double score)
{
    size_t place = entry_of(cache, object)->place;
    pool_at(cache, place)->score = score;
    settle(cache, place);
}

static void remove_from_heap(struct bounded *cache, uint32_t object)
{
    size_t place = entry_of(cache, object)->place;
    pool_remove(cache, object);
    if (place < cache->pool_count)
        settle(cache, place);
}

static uint32_t choose_lowest(struct bounded *cache)
{
    return pool_at(cache, 0)->object;
}

static uint32_t count_request(struct entry *entry)
{
    return entry->count += entry->count < UINT32_MAX;
}

/* The fraction settles ties: whichever object reached the count first stays. */
static void score_by_count(struct bounded *cache, uint32_t object)
{
    double seniority = 1 / log2((double)cache->requests + 4);
    set_score(cache, object, count_request(entry_of(cache, object)) + seniority);
}

static void admit_by_count(struct bounded *cache, uint32_t object)
{
    if (entry_of(cache, object)->count == 0)
        cache->metadata += BASELINE_GHOST_METADATA;
    pool_add(cache, object);
    score_by_count(cache, object);
}

struct sim_cache *lfu_new(const struct baseline_settings *settings)
{
    static const struct eviction_rule rule = {admit_by_count, score_by_count, choose_lowest,
                                              remove_from_heap, .gated = true};
    return bounded_new(sizeof(struct bounded), &rule, settings);
}

static uint32_t choose_expired_or_lowest(struct bounded *cache)
{
    struct scored_cache *scored = (struct scored_cache *)cache;
    struct sim_validity *validity = cache->settings.validity;
    for (int step = 0; validity && step < HAND_STEPS; step++) {
        scored->hand = (scored->hand + 1) % cache->pool_count;
        uint32_t object = pool_at(cache, scored->hand)->object;
        if (object != cache->requested && !sim_validity_holds(validity, object))
            return object;
    }
    return choose_lowest(cache);
}

struct sim_cache *sgc_new(const struct baseline_settings *settings)
{
    static const struct eviction_rule rule = {
        admit_by_count, score_by_count, choose_expired_or_lowest, remove_from_heap, .gated = true};
    return bounded_new(sizeof(struct scored_cache), &rule, settings);
}

static void score_by_density(struct bounded *cache, uint32_t object)
{
    struct entry *entry = entry_of(cache, object);
    double worth_per_byte = cache->settings.by_bytes ? 1 : 1 / fmax((double)entry->size, 1);
    double inflation = ((struct scored_cache *)cache)->inflation;
    set_score(cache, object, inflation + count_request(entry) * worth_per_byte);
}

static void admit_by_density(struct bounded *cache, uint32_t object)
{
    entry_of(cache, object)->count = 0;
    pool_add(cache, object);
    score_by_density(cache, object);
}

static uint32_t choose_lowest_and_inflate(struct bounded *cache)
{
    ((struct scored_cache *)cache)->inflation = pool_at(cache, 0)->score;
    return choose_lowest(cache);
}

struct sim_cache *gdsf_new(const struct baseline_settings *settings)
{
    static const struct eviction_rule rule = {admit_by_density, score_by_density,
                                              choose_lowest_and_inflate, remove_from_heap,
                                              .gated = true};
    return bounded_new(sizeof(struct scored_cache), &rule, settings);
}
