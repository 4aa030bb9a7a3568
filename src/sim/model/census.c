#include "sim/model/census.h"

#include <stdlib.h>

#include "sim/input/trace.h"
#include "sim/memory.h"

struct object_counts {
    uint64_t requests;
    uint64_t repeats;     /* requests that were not the first in their period */
    uint64_t last_period; /* counted from 1 */
};

static int by_falling_requests(const void *left, const void *right)
{
    const struct object_counts *a = left, *b = right;
    if (a->requests != b->requests)
        return a->requests < b->requests ? 1 : -1;
    return (a->repeats < b->repeats) - (a->repeats > b->repeats);
}

static void count_requests(struct trace *trace, uint64_t period, struct array *counts_by_object)
{
    struct sim_request batch[TRACE_BATCH];
    size_t count;
    for (uint64_t first = 0; (count = trace_read(trace, first, batch)) > 0; first += count) {
        for (size_t i = 0; i < count; i++) {
            struct object_counts *counts =
                ARRAY_AT(counts_by_object, struct object_counts, batch[i].object);
            uint64_t this_period = (first + i) / period + 1;
            counts->requests++;
            counts->repeats += counts->last_period == this_period;
            counts->last_period = this_period;
        }
    }
}

static struct census rank(struct object_counts *counts_by_object,
                          const struct trace_summary *summary, size_t capacity)
{
    size_t objects = summary->objects;
    qsort(counts_by_object, objects, sizeof *counts_by_object, by_falling_requests);
    double *chances = allocate(objects, sizeof *chances);
    uint64_t hits = 0;
    for (size_t k = 0; k < objects; k++) {
        chances[k] = (double)counts_by_object[k].requests / (double)summary->requests;
        hits += k < capacity ? counts_by_object[k].repeats : 0;
    }
    return (struct census){{chances, objects}, (double)hits / (double)summary->requests};
}

bool census_take(const char *path, size_t capacity, uint64_t period, struct census *census)
{
    char *paths[] = {(char *)path};
    struct trace *trace = trace_open(paths, 1, NULL);
    if (!trace)
        return false;
    struct array counts_by_object = {0};
    count_requests(trace, period, &counts_by_object);
    bool sound = trace_is_sound(trace) && counts_by_object.items;
    if (sound)
        *census = rank(counts_by_object.items, trace_summary(trace), capacity);
    free(counts_by_object.items);
    trace_close(trace);
    return sound;
}
