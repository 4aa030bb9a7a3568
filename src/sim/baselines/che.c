#include "sim/baselines/che.h"

#include <math.h>
#include <stdlib.h>

#include "sim/memory.h"

enum {
    HALVINGS = 32
};

struct demand {
    double requests;
    double size;
};

/* Under a timer of `share` of the trace's length. */
static double expected(const struct demand *objects, size_t count, double share, enum che_goal goal)
{
    double held = 0, total = 0;
    for (size_t i = 0; i < count; i++) {
        double weight =
            (goal == CHE_SIZE ? 1 : objects[i].requests) * (goal == CHE_OHR ? 1 : objects[i].size);
        held -= weight * expm1(-objects[i].requests * share);
        total += weight;
    }
    return goal == CHE_SIZE ? held : held / total;
}

struct che_estimate che_provision(struct trace *trace, enum che_goal goal, double value)
{
    const struct trace_summary *summary = trace_summary(trace);
    struct demand *objects = allocate(summary->objects, sizeof *objects);
    struct sim_request batch[TRACE_BATCH];
    size_t count;
    for (uint64_t first = 0; (count = trace_read(trace, first, batch)) > 0; first += count) {
        for (size_t i = 0; i < count; i++) {
            objects[batch[i].object].requests++;
            objects[batch[i].object].size = (double)batch[i].size;
        }
    }

    double low = 1e-18, high = 100;
    for (int i = 0; i < HALVINGS; i++) {
        double middle = sqrt(low * high);
        *(expected(objects, summary->objects, middle, goal) < value ? &low : &high) = middle;
    }
    struct che_estimate estimate = {high * summary->duration,
                                    expected(objects, summary->objects, high, CHE_SIZE)};
    free(objects);
    return estimate;
}
