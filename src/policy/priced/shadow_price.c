/* The price of spare memory. It rises while objects that cover their holding cost are evicted, and
 * falls while only those that do not are, or none. */
#include "policy/priced/shadow_price.h"

#include <math.h>

#include "policy/measure/traffic.h"
#include "policy/scale.h"

/* On most traffic, e times the memory adds about this much hit ratio. That gives the first price,
 * and `offset` counts octaves from it. */
static const double USUAL_GAIN = 0.07;
static const double LEAST_OFFSET = -16;
static const double LARGEST_OFFSET = 8;

/* The price is steady when one eviction in this many is of an object that covers its cost. */
static const double EVICTIONS_PER_COVERED = 2;

/* Octaves by which it falls when as many objects have been evicted as there are, and when there
 * have been as many requests. */
static const double FALL_PER_TURNOVER = 0.5;
static const double FALL_PER_ROUND = 0.01;

static const double FEWEST_OBJECTS = 256;
static const double LARGEST_MOVE = 0.25;

/* A sum falls when a reload removes a type. */
static double growth(uint64_t *last, uint64_t latest)
{
    double grown = latest > *last ? (double)(latest - *last) : 0;
    *last = latest;
    return grown;
}

void shadow_price_step(struct shadow_price *shadow, const struct policy_pressure *total,
                       uint64_t requests, double now)
{
    bool first = shadow->requests == 0;
    double count = growth(&shadow->requests, requests);
    if (count == 0 || total->memory_limit == 0)
        return;
    if (!first)
        traffic_follow(&shadow->gap, (now - shadow->time) / count, count, (double)requests);
    shadow->time = now;

    double evicted = growth(&shadow->evictions, total->evictions);
    double covered = growth(&shadow->costly_evictions, total->costly_evictions);
    double move = FALL_PER_TURNOVER * (EVICTIONS_PER_COVERED * covered - evicted);
    if (total->evictions > 0)
        move -= FALL_PER_ROUND * count;
    move =
        clamp(move / greater((double)total->objects, FEWEST_OBJECTS), -LARGEST_MOVE, LARGEST_MOVE);
    shadow->offset = clamp(shadow->offset + move, LEAST_OFFSET, LARGEST_OFFSET);
    shadow->price =
        quotient(USUAL_GAIN * exp2(shadow->offset), shadow->gap * (double)total->memory_limit);
}
