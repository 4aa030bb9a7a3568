#include "sim/deadlines.h"

#include <stdlib.h>
#include <string.h>

#include "sim/memory.h"

enum {
    CHILDREN = 4
};

void deadlines_reserve(struct deadlines *deadlines, size_t capacity)
{
    deadlines->heap = must_have(reallocarray(deadlines->heap, capacity, sizeof *deadlines->heap));
    uint32_t *places = must_have(reallocarray(deadlines->places, capacity, sizeof *places));
    memset(places + deadlines->capacity, 0, (capacity - deadlines->capacity) * sizeof *places);
    deadlines->places = places;
    deadlines->capacity = capacity;
}

void deadlines_free(struct deadlines *deadlines)
{
    free(deadlines->heap);
    free(deadlines->places);
}

static void put(struct deadlines *deadlines, size_t at, struct deadline deadline)
{
    deadlines->heap[at] = deadline;
    deadlines->places[deadline.object] = (uint32_t)at + 1;
}

void deadlines_file_by(struct deadlines *deadlines, uint32_t object, double time)
{
    uint32_t place = deadlines->places[object];
    if (place && deadlines->heap[place - 1].time <= time)
        return;
    size_t at = place ? place - 1 : deadlines->count++;
    while (at > 0 && deadlines->heap[(at - 1) / CHILDREN].time > time) {
        put(deadlines, at, deadlines->heap[(at - 1) / CHILDREN]);
        at = (at - 1) / CHILDREN;
    }
    put(deadlines, at, (struct deadline){time, object});
}

static void sink_from_top(struct deadlines *deadlines, struct deadline deadline)
{
    const struct deadline *heap = deadlines->heap;
    size_t at = 0;
    for (size_t first = 1; first < deadlines->count; first = at * CHILDREN + 1) {
        size_t end = first + CHILDREN < deadlines->count ? first + CHILDREN : deadlines->count;
        size_t earliest = first;
        double time = heap[first].time;
        for (size_t child = first + 1; child < end; child++) {
            /* By arithmetic: no branch predictor can guess which child is earliest. */
            earliest += (child - earliest) * (heap[child].time < time);
            time = heap[child].time < time ? heap[child].time : time;
        }
        if (time >= deadline.time)
            break;
        put(deadlines, at, heap[earliest]);
        at = earliest;
    }
    put(deadlines, at, deadline);
}

void deadlines_postpone_first(struct deadlines *deadlines, double time)
{
    sink_from_top(deadlines, (struct deadline){time, deadlines->heap[0].object});
}

void deadlines_remove_first(struct deadlines *deadlines)
{
    deadlines->places[deadlines->heap[0].object] = 0;
    if (--deadlines->count > 0)
        sink_from_top(deadlines, deadlines->heap[deadlines->count]);
}
