/* The caches that ttlproxy is compared with. Each constructor gives a cache for one thread. */
#ifndef TTLPROXY_SIM_BASELINES_BASELINES_H
#define TTLPROXY_SIM_BASELINES_BASELINES_H

#include "sim/input/trace.h"
#include "sim/spool.h"
#include "sim/validity.h"

/* What it points to must outlive the cache. */
struct baseline_settings {
    uint64_t capacity; /* for bodies; 0: no bound */
    bool by_bytes;     /* a hit is worth its size, as for a BHR target */

    uint64_t seed;
    struct sim_validity *validity; /* NULL: copies never expire */

    /* For `offline`. */
    const struct spool *future;
    double price; /* the most byte-seconds that a unit of worth may cost */
};

typedef struct sim_cache *baseline_new_fn(const struct baseline_settings *settings);

baseline_new_fn lru_new, fifo_new, random_new;

/* LFU counts every object's requests from the start, and admits only those that outrank a resident
 * one. SGC (Hasslinger et al., §5.3) adds a clock hand that finds expired copies to replace. */
baseline_new_fn lfu_new, sgc_new;

/* Cherkasova, "Improving WWW proxies performance with Greedy-Dual-Size-Frequency caching policy".
 */
baseline_new_fn gdsf_new;

/* Yang et al., "FIFO queues are all you need for cache eviction". */
baseline_new_fn s3_fifo_new;

/* Knows the future, and keeps an object until its next request if that costs at most `price`. When
 * full, it evicts the object whose next hit costs most from now. */
baseline_new_fn offline_new;

/* Each request's successor for the same object, from a stored trace. The caller frees it. */
struct spool *offline_foresee(struct trace *trace);

#endif
