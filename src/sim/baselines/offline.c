/* The offline limit. A hit costs the byte-seconds since the object's last request, whatever else is
 * kept, so taking the cheapest hits first meets a target in the least mean size. */
#include <stdlib.h>

#include "base/random.h"
#include "sim/baselines/bounded.h"

enum {
    VICTIM_SAMPLE = 128
};

/* The next request for the same object. */
struct successor {
    uint64_t number; /* 0: there is none */
    double time;
    uint64_t size;
};

struct offline {
    struct bounded bounded;
    struct random random;
    struct successor ahead[TRACE_BATCH];
};

struct spool *offline_foresee(struct trace *trace)
{
    const struct trace_summary *summary = trace_summary(trace);
    struct spool *future = spool_new(sizeof(struct successor));
    struct successor *next = allocate(summary->objects, sizeof *next);
    for (uint64_t batches = (summary->requests + TRACE_BATCH - 1) / TRACE_BATCH; batches-- > 0;) {
        struct sim_request batch[TRACE_BATCH];
        struct successor found[TRACE_BATCH] = {0};
        uint64_t first = batches * TRACE_BATCH;
        for (size_t i = trace_read(trace, first, batch); i-- > 0;) {
            found[i] = next[batch[i].object];
            next[batch[i].object] = (struct successor){first + i, batch[i].time, batch[i].size};
        }
        spool_write(future, first, found, TRACE_BATCH);
    }
    free(next);
    return future;
}

static const struct successor *successor_of_current(const struct bounded *cache)
{
    return &((const struct offline *)cache)->ahead[cache->requests % TRACE_BATCH];
}

static bool is_worth_keeping(struct bounded *cache, const struct sim_request *request, bool hit)
{
    const struct baseline_settings *settings = &cache->settings;
    if (cache->requests % TRACE_BATCH == 0)
        spool_read(settings->future, cache->requests, ((struct offline *)cache)->ahead,
                   TRACE_BATCH);
    const struct successor *next = successor_of_current(cache);
    struct sim_validity *validity = settings->validity;
    if (next->number == 0 || (validity && sim_validity_clock(validity, next->time, next->number) >=
                                              sim_validity_end(validity, request, hit)))
        return false;
    /* Hits of one cost are told apart, so that a price can take only some of them. */
    double tie_break = 1 + 1e-3 * random_unit(&(struct random){cache->requests});
    double cost = (double)request->size * (next->time - request->time) * tie_break;
    return cost == 0 || cost <= settings->price * (settings->by_bytes ? (double)next->size : 1);
}

static void note_next_request(struct bounded *cache, uint32_t object)
{
    pool_at(cache, entry_of(cache, object)->place)->score =
        (double)successor_of_current(cache)->number;
}

static void admit(struct bounded *cache, uint32_t object)
{
    pool_add(cache, object);
    note_next_request(cache, object);
}

static double cost_from_now(const struct bounded *cache, size_t place)
{
    const struct pooled *item = pool_at(cache, place);
    uint64_t size = entry_of(cache, item->object)->size;
    double weight = cache->settings.by_bytes ? size > 0 : (double)size;
    return weight * (item->score - (double)cache->requests);
}

/* The costliest of the last to come and a sample of the rest. With equal sizes, and a sample that
 * covers the cache, this is Belady's MIN. */
static uint32_t choose_costliest(struct bounded *cache)
{
    struct random *random = &((struct offline *)cache)->random;
    size_t count = cache->pool_count, chosen = count - 1;
    double highest = cost_from_now(cache, chosen);
    for (size_t i = 0; i < count && i < VICTIM_SAMPLE; i++) {
        size_t place = count <= VICTIM_SAMPLE ? i : random_below(random, count);
        double cost = cost_from_now(cache, place);
        if (cost > highest) {
            highest = cost;
            chosen = place;
        }
    }
    return pool_at(cache, chosen)->object;
}

struct sim_cache *offline_new(const struct baseline_settings *settings)
{
    static const struct eviction_rule rule = {admit,       note_next_request, choose_costliest,
                                              pool_remove, is_worth_keeping,  .gated = true};
    struct offline *cache = bounded_new(sizeof *cache, &rule, settings);
    cache->random.state = settings->seed;
    return &cache->bounded.base;
}
