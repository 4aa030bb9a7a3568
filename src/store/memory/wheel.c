/* A timer is filed by the highest digit in which its tick differs from the wheel's. So every timer
 * of a level is due before any of the next, and the lowest occupied slot is the first to come up.
 */
#include "store/memory/wheel.h"

#include <math.h>
#include <stddef.h>

static const uint64_t LAST_TICK = (UINT64_C(1) << WHEEL_LEVELS * WHEEL_SLOT_BITS) - 2;

static uint64_t tick_of(double time)
{
    double ticks = time * WHEEL_TICKS_PER_SECOND;
    if (ticks >= (double)LAST_TICK)
        return LAST_TICK;
    return ticks > 0 ? (uint64_t)ticks : 0;
}

void wheel_adopt(struct timer *copy)
{
    *copy->referrer = copy;
    if (copy->next)
        copy->next->referrer = &copy->next;
}

static void add_at(struct wheel *wheel, struct timer *timer, uint64_t tick)
{
    unsigned level = (unsigned)(63 - __builtin_clzll(tick ^ wheel->tick)) / WHEEL_SLOT_BITS;
    unsigned slot = (tick >> level * WHEEL_SLOT_BITS) % WHEEL_SLOTS;

    struct timer **head = &wheel->slots[level][slot];
    *timer = (struct timer){.next = *head, .referrer = head, .tick = tick};
    wheel_adopt(timer);
    wheel->occupied[level] |= UINT64_C(1) << slot;
}

void wheel_add(struct wheel *wheel, struct timer *timer, double deadline)
{
    uint64_t tick = tick_of(deadline);
    add_at(wheel, timer, (tick > wheel->tick ? tick : wheel->tick) + 1);
}

void wheel_remove(struct timer *timer)
{
    *timer->referrer = timer->next;
    if (timer->next)
        timer->next->referrer = timer->referrer;
}

void wheel_update(struct wheel *wheel, struct timer *timer, double deadline)
{
    if (tick_of(deadline) + 1 >= timer->tick)
        return;
    wheel_remove(timer);
    wheel_add(wheel, timer, deadline);
}

struct position {
    unsigned level;
    unsigned slot;
    uint64_t tick; /* at which it comes up; UINT64_MAX if the wheel is empty */
};

static struct position first_position(const struct wheel *wheel)
{
    for (unsigned level = 0; level < WHEEL_LEVELS; level++) {
        if (!wheel->occupied[level])
            continue;
        unsigned slot = (unsigned)__builtin_ctzll(wheel->occupied[level]);
        unsigned shift = level * WHEEL_SLOT_BITS;
        uint64_t higher_digits = wheel->tick >> shift & ~(uint64_t)(WHEEL_SLOTS - 1);
        return (struct position){level, slot, (higher_digits | slot) << shift};
    }
    return (struct position){.tick = UINT64_MAX};
}

struct timer *wheel_due(struct wheel *wheel, double now)
{
    uint64_t tick = tick_of(now);
    while (!wheel->due && wheel->tick < tick) {
        struct position position = first_position(wheel);
        if (position.tick > tick) {
            wheel->tick = tick;
            break;
        }
        wheel->tick = position.tick;
        wheel->occupied[position.level] &= ~(UINT64_C(1) << position.slot);
        wheel->due = wheel->slots[position.level][position.slot];
        wheel->slots[position.level][position.slot] = NULL;
        if (wheel->due)
            wheel->due->referrer = &wheel->due;
    }
    return wheel->due;
}

bool wheel_put_back(struct wheel *wheel, struct timer *timer, double now)
{
    if (timer->tick <= tick_of(now) || timer->tick <= wheel->tick)
        return false;
    wheel_remove(timer);
    add_at(wheel, timer, timer->tick);
    return true;
}

double wheel_next(const struct wheel *wheel)
{
    uint64_t tick = wheel->due ? wheel->tick : first_position(wheel).tick;
    return tick == UINT64_MAX ? INFINITY : (double)tick / WHEEL_TICKS_PER_SECOND;
}
