/* A hierarchical timing wheel, from a quarter of a millisecond to centuries. The caller locks, and
 * keeps the true deadlines: a timer comes up at or before the time it was set for, and is then set
 * again if it is not due. So a deadline that moves later costs nothing. A zeroed wheel is empty. */
#ifndef TTLPROXY_STORE_MEMORY_WHEEL_H
#define TTLPROXY_STORE_MEMORY_WHEEL_H

#include <stdbool.h>
#include <stdint.h>

enum {
    WHEEL_TICKS_PER_SECOND = 4096,
    WHEEL_LEVELS = 8,
    WHEEL_SLOT_BITS = 6,
    WHEEL_SLOTS = 1 << WHEEL_SLOT_BITS,
};

struct timer {
    struct timer *next;
    struct timer **referrer;
    uint64_t tick;
};

struct wheel {
    uint64_t tick;
    struct timer *due; /* what is left of the slot that came up last */
    uint64_t occupied[WHEEL_LEVELS];
    struct timer *slots[WHEEL_LEVELS][WHEEL_SLOTS];
};

/* For a timer that is not in the wheel. */
void wheel_add(struct wheel *wheel, struct timer *timer, double deadline);
void wheel_remove(struct timer *timer);

/* Moves the timer only if it would otherwise come up too late. */
void wheel_update(struct wheel *wheel, struct timer *timer, double deadline);

/* Puts a copy of a timer in the original's place. */
void wheel_adopt(struct timer *copy);

/* A timer that has come up, or NULL. It is the answer until the caller removes it. */
struct timer *wheel_due(struct wheel *wheel, double now);

/* If a timer has come up before its time, sets it again for that time and returns true. */
bool wheel_put_back(struct wheel *wheel, struct timer *timer, double now);

/* No timer comes up before this; infinite if there are none. */
double wheel_next(const struct wheel *wheel);

#endif
