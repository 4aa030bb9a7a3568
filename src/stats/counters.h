/* What a worker counts. Each worker adds to its own, with no locked instruction, and any thread may
 * sum them. */
#ifndef TTLPROXY_STATS_COUNTERS_H
#define TTLPROXY_STATS_COUNTERS_H

#include <stdatomic.h>
#include <stdint.h>

enum counter {
#define COUNTER(name, help) COUNT_##name,
#include "stats/counters.def"
#undef COUNTER
    COUNTER_COUNT
};

struct counters {
    _Atomic uint64_t values[COUNTER_COUNT];
};

/* How a request was answered, for its latency. */
enum answer {
    ANSWER_HIT,
    ANSWER_MISS,
    ANSWER_PASS,
    ANSWER_COUNT
};

enum {
    LATENCY_BUCKETS = 17
};

/* Upper bounds in seconds; the last is infinite. */
extern const double latency_bounds[LATENCY_BUCKETS];

struct latencies {
    _Atomic uint64_t buckets[LATENCY_BUCKETS];
    _Atomic uint64_t nanoseconds;
};

struct latency_sum {
    uint64_t buckets[LATENCY_BUCKETS]; /* not cumulative */
    double seconds;
};

/* Only the owning thread may add. */
static inline void tally(_Atomic uint64_t *value, uint64_t amount)
{
    uint64_t sum = atomic_load_explicit(value, memory_order_relaxed) + amount;
    atomic_store_explicit(value, sum, memory_order_relaxed);
}

static inline void counters_add(struct counters *counters, enum counter counter, uint64_t amount)
{
    tally(&counters->values[counter], amount);
}

void latencies_add(struct latencies *latencies, double seconds);

/* These add to `sum`. */
void counters_sum(const struct counters *counters, uint64_t sum[COUNTER_COUNT]);
void latencies_sum(const struct latencies *latencies, struct latency_sum *sum);

#endif
