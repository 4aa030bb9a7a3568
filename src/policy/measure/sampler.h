/* Measures reuse, whatever the cache keeps: it follows a sample of objects from one request to the
 * next, in bounded memory. Old samples make way for new ones at random, which leaves a life table
 * unbiased, and shares the room about evenly among the octaves of idle time.
 *
 * Each request is counted in two groups: one by its object's history, and one by the octave of the
 * gap before it, or GAP_UNSEEN. Starts zeroed; one thread at a time.
 * Without memory it learns less, and never fails. */
#ifndef TTLPROXY_POLICY_MEASURE_SAMPLER_H
#define TTLPROXY_POLICY_MEASURE_SAMPLER_H

#include <stddef.h>

#include "base/random.h"
#include "policy/measure/batch.h"
#include "policy/measure/history.h"
#include "policy/measure/reuse_histogram.h"

enum {
    GAP_UNSEEN = OCTAVES,
    GAP_GROUPS = GROUPS, /* the number of the first */
    ALL_GROUPS = GAP_GROUPS + GAP_UNSEEN + 1,
    SIZE_BANDS = 16 /* each four times as wide as the last */
};

/* Evidence fades over about this many requests. */
static const double SAMPLER_MEMORY = 300000;

struct group {
    struct reuse_histogram histogram;
    float requests[MEASURES][SIZE_BANDS]; /* recent ones */
};

struct sample_set;

struct sampler {
    struct group *groups[ALL_GROUPS]; /* NULL until a group is seen */
    struct sample_set *sets;
    size_t set_count; /* a power of two */
    double requests;
    double age;     /* requests since the traffic last changed */
    double unswept; /* requests since the last sweep */
    double reach;   /* a sample lasts until its age times its draw is about this; 0: for ever */
    double swept;   /* open intervals are counted up to this time */
    bool crowded;   /* a sample has made way since then */
    struct random random;
};

/* An interval that a request ended. It stands for `weight` like it; 0 if none was sampled. */
struct interval {
    double gap;
    double weight;
};

/* Starts to load what sampler_add() will need. */
void sampler_prefetch(const struct sampler *sampler, const struct access *access);

struct interval sampler_add(struct sampler *sampler, const struct access *access);

/* Counts the open intervals up to `now`, lets old evidence fade, and takes more room if it
 * is crowded and its samples have less than `budget` bytes. */
void sampler_sweep(struct sampler *sampler, double now, double budget);

/* The traffic has changed: counts of requests start afresh, and so does the pace of learning. */
void sampler_forget_requests(struct sampler *sampler);

/* The group, made if need be; NULL without memory. */
struct group *sampler_group(struct sampler *sampler, unsigned group);

/* These two are over all requests. */
void sampler_timer_curve(const struct sampler *sampler, enum measure measure,
                         struct timer_curve *curve);

double sampler_requests(const struct sampler *sampler, enum measure measure);

size_t sampler_memory(const struct sampler *sampler);

/* Frees everything, and leaves the sampler zeroed. */
void sampler_clear(struct sampler *sampler);

#endif
