#include "sim/model/census.h"

#include <stdlib.h>

#include "sim/input/trace.h"
#include "sim/memory.h"

struct tally {
    uint64_t requests;
    uint64_t repeats;     /* requests that were not the first in their period */
    uint64_t last_period; /* counted from 1 */
};

static int by_falling_requests(const void *left, const void *right)
{
    const struct tally *a = left, *b = right;
    if (a->requests != b->requests)
        return a->requests < b->requests ? 1 : -1;
    return (a->repeats < b->repeats) - (a->repeats > b->repeats);
}

static void count_requests(struct trace *trace, uint64_t period, struct array *tallies)
{
    struct sim_request batch[TRACE_BATCH];
    size_t count;
    for (uint64_t first = 0; (count = trace_read(trace, first, batch)) > 0; first += count) {
        for (size_t i = 0; i < count; i++) {
            struct tally *tally = ARRAY_AT(tallies, struct tally, batch[i].object);
            uint64_t this_period = (first + i) / period + 1;
            tally->requests++;
            tally->repeats += tally->last_period == this_period;
            tally->last_period = this_period;
        }
    }
}

static struct census rank(struct tally *tallies, const struct trace_summary *summary,
                          size_t capacity)
{
    size_t objects = summary->objects;
    qsort(tallies, objects, sizeof *tallies, by_falling_requests);
    double *chances = allocate(objects, sizeof *chances);
    uint64_t hits = 0;
    for (size_t k = 0; k < objects; k++) {
        chances[k] = (double)tallies[k].requests / (double)summary->requests;
        hits += k < capacity ? tallies[k].repeats : 0;
    }
    return (struct census){{chances, objects}, (double)hits / (double)summary->requests};
}

bool census_take(const char *path, size_t capacity, uint64_t period, struct census *census)
{
    char *paths[] = {(char *)path};
    struct trace *trace = trace_open(paths, 1, NULL);
    if (!trace)
        return false;
    struct array tallies = {0};
    count_requests(trace, period, &tallies);
    bool sound = trace_is_sound(trace) && tallies.items;
    if (sound)
        *census = rank(tallies.items, trace_summary(trace), capacity);
    free(tallies.items);
    trace_close(trace);
    return sound;
}
