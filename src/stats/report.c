#include "stats/report.h"

#include <math.h>
#include <stdlib.h>

static double ratio(double part, uint64_t whole)
{
    return whole > 0 ? part / (double)whole : NAN;
}

struct sums traffic_sums(const struct traffic *traffic)
{
    return (struct sums){traffic->counters[COUNT_requests], traffic->counters[COUNT_hits],
                         traffic->counters[COUNT_bytes_requested],
                         traffic->counters[COUNT_bytes_hit], traffic->usage.byte_seconds};
}

struct ratios ratios_since(const struct sums *then, const struct sums *now)
{
    uint64_t bytes = now->bytes_requested - then->bytes_requested;
    /* Counters are read while they move, so a part may be a request ahead of its whole. */
    struct ratios ratios = {ratio((double)(now->hits - then->hits), now->requests - then->requests),
                            ratio((double)(now->bytes_hit - then->bytes_hit), bytes),
                            ratio(now->byte_seconds - then->byte_seconds, bytes)};
    if (ratios.bhr > 1)
        ratios.bhr = 1;
    return ratios;
}

/* A background fetch cancels a hit. Origins may send more than clients take, as for a range. */
struct offload report_offload(const struct report *report)
{
    const uint64_t *counters = report->total.counters;
    uint64_t bytes = counters[COUNT_bytes_requested] + report->bytes_passed;
    double hits = (double)counters[COUNT_hits] - (double)counters[COUNT_background_fetches];
    return (struct offload){ratio(fmax(hits, 0), counters[COUNT_requests] + counters[COUNT_passes]),
                            ratio(fmax((double)bytes - (double)report->bytes_fetched, 0), bytes)};
}

void report_free(struct report *report)
{
    if (report)
        free(report->servers);
    free(report);
}
