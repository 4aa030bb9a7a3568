#include "proxy/runtime/count.h"

static void count_hits(struct proxy_worker *worker, struct counters *counters,
                       const struct request_count *count)
{
    counters_add(counters, COUNT_hits, count->requests);
    if (count->collapsed)
        counters_add(counters, COUNT_collapsed, count->requests);
    if (count->from_disk) {
        tally(&worker->disk_hits, count->requests);
        tally(&worker->disk_bytes_hit, count->bytes);
    }
}

static void count_misses(struct counters *counters, const struct request_count *count)
{
    counters_add(counters, COUNT_misses, count->requests);
    if (count->revalidated)
        counters_add(counters, COUNT_revalidations, count->requests);
    else if (count->found_ghost)
        counters_add(counters, COUNT_virtual_hits, count->requests);
}

void count_requests(struct proxy_worker *worker, struct worker_type *type,
                    const struct request_count *count)
{
    struct counters *counters = &type->counters;
    if (count->answer == ANSWER_PASS) {
        counters_add(counters, COUNT_passes, count->requests);
        return;
    }
    counters_add(counters, COUNT_bytes_requested, count->bytes);
    if (count->bytes_hit)
        counters_add(counters, COUNT_bytes_hit, count->bytes);
    if (count->stale)
        counters_add(counters, COUNT_stale_served, count->requests);
    if (count->answer == ANSWER_HIT)
        count_hits(worker, counters, count);
    else
        count_misses(counters, count);
}
