#include "sim/input/reorder.h"

#include <stdlib.h>

#include "base/check.h"
#include "sim/memory.h"

/* Records that come in order pass through a ring; only the stragglers pay for the heap. */
struct reorder {
    size_t ring_start;
    size_t ring_count;
    size_t heap_count;
    struct record ring[REORDER_WINDOW];
    struct record heap[REORDER_WINDOW];
};

struct reorder *reorder_new(void)
{
    return allocate(1, sizeof(struct reorder));
}

void reorder_free(struct reorder *reorder)
{
    free(reorder);
}

bool reorder_is_full(const struct reorder *reorder)
{
    return reorder->ring_count + reorder->heap_count == REORDER_WINDOW;
}

static bool precedes(const struct record *a, const struct record *b)
{
    return a->time < b->time || (a->time == b->time && a->line < b->line);
}

static struct record *ring_at(struct reorder *reorder, size_t place)
{
    return &reorder->ring[(reorder->ring_start + place) % REORDER_WINDOW];
}

void reorder_add(struct reorder *reorder, const struct record *record)
{
    CHECK(!reorder_is_full(reorder));
    if (reorder->ring_count == 0 || precedes(ring_at(reorder, reorder->ring_count - 1), record)) {
        *ring_at(reorder, reorder->ring_count++) = *record;
        return;
    }
    size_t place = reorder->heap_count++;
    for (; place > 0 && precedes(record, &reorder->heap[(place - 1) / 2]); place = (place - 1) / 2)
        reorder->heap[place] = reorder->heap[(place - 1) / 2];
    reorder->heap[place] = *record;
}

static struct record take_straggler(struct reorder *reorder)
{
    struct record *heap = reorder->heap;
    struct record first = heap[0], last = heap[--reorder->heap_count];
    size_t place = 0;
    for (size_t child = 1; child < reorder->heap_count; child = 2 * place + 1) {
        child += child + 1 < reorder->heap_count && precedes(&heap[child + 1], &heap[child]);
        if (!precedes(&heap[child], &last))
            break;
        heap[place] = heap[child];
        place = child;
    }
    heap[place] = last;
    return first;
}

bool reorder_take(struct reorder *reorder, struct record *record)
{
    if (reorder->heap_count > 0 &&
        (reorder->ring_count == 0 || precedes(&reorder->heap[0], ring_at(reorder, 0)))) {
        *record = take_straggler(reorder);
        return true;
    }
    if (reorder->ring_count == 0)
        return false;
    *record = *ring_at(reorder, 0);
    reorder->ring_start++;
    reorder->ring_count--;
    return true;
}
