#include "stats/counters.h"

#include <math.h>
#include <stddef.h>

const double latency_bounds[LATENCY_BUCKETS] = {0.0001, 0.00025, 0.0005, 0.001, 0.0025,  0.005,
                                                0.01,   0.025,   0.05,   0.1,   0.25,    0.5,
                                                1,      2.5,     5,      10,    INFINITY};

void latencies_add(struct latencies *latencies, double seconds)
{
    size_t bucket = 0;
    while (seconds > latency_bounds[bucket])
        bucket++;
    tally(&latencies->buckets[bucket], 1);
    tally(&latencies->nanoseconds, (uint64_t)(seconds * 1e9));
}

void counters_sum(const struct counters *counters, uint64_t sum[COUNTER_COUNT])
{
    uint64_t seen[COUNTER_COUNT];
    for (size_t i = 0; i < COUNTER_COUNT; i++)
        seen[i] = atomic_load_explicit(&counters->values[i], memory_order_relaxed);
    /* Derived here, so that the three agree even when read in the middle of a request. */
    seen[COUNT_requests] = seen[COUNT_hits] + seen[COUNT_misses];
    for (size_t i = 0; i < COUNTER_COUNT; i++)
        sum[i] += seen[i];
}

void latencies_sum(const struct latencies *latencies, struct latency_sum *sum)
{
    for (size_t i = 0; i < LATENCY_BUCKETS; i++)
        sum->buckets[i] += atomic_load_explicit(&latencies->buckets[i], memory_order_relaxed);
    sum->seconds +=
        (double)atomic_load_explicit(&latencies->nanoseconds, memory_order_relaxed) * 1e-9;
}
