#include "sim/model/validity.h"

#include <gsl/gsl_randist.h>
#include <math.h>
#include <stdlib.h>

#include "base/check.h"
#include "sim/memory.h"
#include "sim/model/root.h"

/* Throughout, `p` is one object's chance of being requested, `timer` the paper's R and `stay` its
 * R_C. A function of `p` returns the chance that a request for that object is a hit. */

/* 1 - (1 - p)^requests, without the rounding of 1 - p. */
static double requested_within(double p, double requests)
{
    return requests > 0 ? -expm1(requests * log1p(-p)) : 0;
}

static double fetched_within(double p, double requests)
{
    return 1 / (1 + 1 / (p * requests));
}

/* Section 4.3: the mean of requested_within(min(n, stay)) over the places n of a period. */
static double lru_periodic(double p, double timer, double stay)
{
    double early = fmin(timer + 1, stay);
    double in_early = requested_within(p, early);
    return (early - in_early / p + (timer + 1 - early) * in_early) / (timer + 1);
}

/* Eq. 1 to 3, for an object that is never evicted. */
static double valid_chance(enum validation validation, double p, double timer)
{
    if (validation == VALIDATION_RPM)
        return fetched_within(p, timer);
    if (validation == VALIDATION_RPR)
        return requested_within(p, timer);
    return lru_periodic(p, timer, INFINITY);
}

/* The coefficient of z^n in 1 / ((1 - z)^order (1 - z + loss z^(stay + 1))). */
static long double series_coefficient(long double loss, double stay, int order, double n)
{
    long double sum = 0;
    for (int j = 0; j * (stay + 1) <= n; j++) {
        long double term = order ? n - j * stay + 1 : 1;
        for (int i = 1; i <= j; i++)
            term *= -loss * (n - j * stay + 1 - i) / (i + order);
        sum += term;
        if (fabsl(term) < 1e-18L * fabsl(sum))
            break;
    }
    return sum;
}

/* Eq. 5 and 6. The recurrence's generating function gives their sum in a few terms, however long
 * the timer. The terms alternate, so they give way to the limit once that is the more exact. */
static double lru_per_miss(double p, double timer, double stay)
{
    double resident = requested_within(p, stay);
    double loss = p * (1 - resident);
    if (loss * timer > 21)
        return resident;
    long double requests_per_miss =
        series_coefficient(loss, stay, 0, timer) + p * series_coefficient(loss, stay, 1, timer - 1);
    return (double)(1 - 1 / requests_per_miss);
}

static double lru_hit_chance(enum validation validation, double p, double timer, double stay)
{
    if (validation == VALIDATION_RPM)
        return lru_per_miss(p, timer, stay);
    if (validation == VALIDATION_RPR)
        return requested_within(p, fmin(timer, stay)); /* Eq. 7 */
    return lru_periodic(p, timer, stay);               /* Eq. 8 */
}

/* The sum of (stay - n) (1 - p)^n for n from 0 to count - 1. */
static double fifo_expired_places(double p, double count, double stay)
{
    double requested = requested_within(p, count);
    double plain = requested / p;
    return stay * plain - ((1 - p) * plain - count * (1 - requested)) / p;
}

/* A stay brings 1 + p stay requests. Under RpR, its first `timer` places are sure to be valid and
 * each of the others is valid after a recent request; PR is the mean of that over a period. */
static double fifo_hit_chance(enum validation validation, double p, double timer, double stay)
{
    if (validation == VALIDATION_RPM)
        return fetched_within(p, fmin(timer, stay));
    double expired = validation == VALIDATION_RPR
                         ? fmax(stay - timer, 0) * (1 - requested_within(p, timer))
                         : fifo_expired_places(p, fmin(timer + 1, stay), stay) / (timer + 1);
    return p * (stay - expired) / (1 + p * stay);
}

/* Section 5.4: an object is held while it is valid and fewer than `capacity` more popular ones
 * are. valid[l] is the chance that l of those so far are valid; outside [low, high] it is nil. */
static double upper_bound(const struct validity_cache *cache, double timer)
{
    const double nil = 1e-16;
    double *valid = allocate(cache->capacity, sizeof *valid);
    valid[0] = 1;
    size_t low = 0, high = 0;
    double hit_ratio = 0;
    for (size_t k = 0; k < cache->popularity->count && low <= high; k++) {
        double p = cache->popularity->chances[k];
        double chance = valid_chance(cache->validation, p, timer);
        if (high + 1 < cache->capacity && valid[high] > nil)
            high++;
        double room = 0, below = 0;
        for (size_t l = low; l <= high; l++) {
            double here = valid[l];
            room += here;
            valid[l] = here + (below - here) * chance;
            below = here;
        }
        hit_ratio += p * chance * room;
        while (low <= high && valid[low] < nil)
            low++;
    }
    free(valid);
    return hit_ratio;
}

static double overfill(double stay, void *context)
{
    const struct validity_cache *cache = context;
    double held = 0;
    for (size_t k = 0; k < cache->popularity->count; k++) {
        double p = cache->popularity->chances[k];
        held += cache->policy == VALIDITY_LRU ? requested_within(p, stay) : fetched_within(p, stay);
    }
    return held - (double)cache->capacity;
}

static double characteristic_time(const struct validity_cache *cache)
{
    bool evicts = cache->policy == VALIDITY_LRU || cache->policy == VALIDITY_FIFO;
    if (!evicts || cache->capacity >= cache->popularity->count)
        return INFINITY;
    /* The margin keeps a root that is whole from being rounded down past itself. */
    return floor(root_near(overfill, (void *)cache, (double)cache->capacity) + 1e-9);
}

static double fixed_timer_hit_ratio(struct validity_cache cache, double timer, double stay)
{
    if (isinf(timer)) /* the modes are then one; this one's formulas take an infinity */
        cache.validation = cache.policy == VALIDITY_FIFO ? VALIDATION_RPM : VALIDATION_RPR;
    size_t count = cache.popularity->count;
    if (cache.policy == VALIDITY_BOUND && cache.capacity < count)
        return upper_bound(&cache, timer);
    if (isinf(stay) && cache.capacity < count)
        count = cache.capacity;

    double hit_ratio = 0;
    for (size_t k = 0; k < count; k++) {
        double p = cache.popularity->chances[k];
        if (isinf(stay))
            hit_ratio += p * valid_chance(cache.validation, p, timer);
        else if (cache.policy == VALIDITY_LRU)
            hit_ratio += p * lru_hit_chance(cache.validation, p, timer, stay);
        else
            hit_ratio += p * fifo_hit_chance(cache.validation, p, timer, stay);
    }
    CHECK(!isnan(hit_ratio));
    return fmin(fmax(hit_ratio, 0), 1);
}

struct validity_result validity_solve(const struct validity_cache *cache,
                                      const struct interval *intervals, size_t count)
{
    CHECK(count > 0 && cache->capacity > 0);
    double stay = characteristic_time(cache);
    double hits = 0, requests = 0;
    for (size_t i = 0; i < count; i++) {
        double weight = count > 1 ? intervals[i].requests * intervals[i].share : 1;
        hits += weight * fixed_timer_hit_ratio(*cache, intervals[i].requests, stay);
        requests += weight;
    }
    return (struct validity_result){requests > 0 ? hits / requests : 0, stay};
}

/* Evenly spaced lengths over six deviations each way. The chances are so smooth that a sum over
 * these differs from the sum over all lengths only beyond the fourth place. */
size_t validity_poisson_intervals(double mean, struct interval intervals[POISSON_INTERVALS])
{
    double first = fmax(0, floor(mean - 6 * sqrt(mean)));
    double last = ceil(mean + 6 * sqrt(mean) + 6);
    double step = ceil((last - first + 1) / POISSON_INTERVALS);
    size_t count = (size_t)((last - first) / step) + 1;
    for (size_t i = 0; i < count; i++) {
        double n = first + (double)i * step;
        /* As a function of the mean, a Poisson chance is a gamma density, which takes any n. */
        intervals[i] = (struct interval){n, step * gsl_ran_gamma_pdf(mean, n + 1, 1)};
    }
    return count;
}
