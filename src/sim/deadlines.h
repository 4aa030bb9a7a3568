/* Numbered objects in order of their deadlines: a four-way heap that knows where each object is.
 * Starts zeroed; one thread. */
#ifndef TTLPROXY_SIM_DEADLINES_H
#define TTLPROXY_SIM_DEADLINES_H

#include <stddef.h>
#include <stdint.h>

struct deadline {
    double time;
    uint32_t object;
};

struct deadlines {
    struct deadline *heap; /* the earliest is first */
    uint32_t *places;      /* by object: its index in the heap plus 1, or 0 */
    size_t count;
    size_t capacity;
};

/* Makes room for objects numbered below `capacity`. */
void deadlines_reserve(struct deadlines *deadlines, size_t capacity);
void deadlines_free(struct deadlines *deadlines);

/* Files an object under `time`, unless it is already filed earlier. */
void deadlines_file_by(struct deadlines *deadlines, uint32_t object, double time);

void deadlines_postpone_first(struct deadlines *deadlines, double time);
void deadlines_remove_first(struct deadlines *deadlines);

#endif
