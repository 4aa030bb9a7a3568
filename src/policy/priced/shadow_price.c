/* The price of spare memory. It rises while objects that pay their rent are evicted, and falls
 * while only those that do not are, or none. */
#include <math.h>

#include "policy/measure/traffic.h"
#include "policy/policy.h"
#include "policy/scale.h"

/* On most traffic, e times the memory adds about this much hit ratio. That gives the first price,
 * and `markup` counts octaves from it. */
static const double USUAL_GAIN = 0.07;
static const double LEAST_MARKUP = -16;
static const double LARGEST_MARKUP = 8;

/* The price is steady when one eviction in this many is of an object that pays. */
static const double EVICTIONS_PER_DEAR = 2;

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

void shadow_price_step(struct shadow_price *market, const struct policy_pressure *total,
                       uint64_t requests, double now)
{
    bool first = market->requests == 0;
    double count = growth(&market->requests, requests);
    if (count == 0 || total->memory_limit == 0)
        return;
    if (!first)
        traffic_follow(&market->gap, (now - market->time) / count, count, (double)requests);
    market->time = now;

    double evicted = growth(&market->evictions, total->evictions);
    double dear = growth(&market->dear_evictions, total->dear_evictions);
    double move = FALL_PER_TURNOVER * (EVICTIONS_PER_DEAR * dear - evicted);
    if (total->evictions > 0)
        move -= FALL_PER_ROUND * count;
    move =
        clamp(move / greater((double)total->objects, FEWEST_OBJECTS), -LARGEST_MOVE, LARGEST_MOVE);
    market->markup = clamp(market->markup + move, LEAST_MARKUP, LARGEST_MARKUP);
    market->price =
        quotient(USUAL_GAIN * exp2(market->markup), market->gap * (double)total->memory_limit);
}
