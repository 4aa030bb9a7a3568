/* Measures reuse, whatever the cache keeps: it watches a sample of objects from one request to the
 * next, in bounded memory. Old watches make way for new ones at random, which leaves a life table
 * unbiased, and shares the room about evenly among the octaves of idle time.
 *
 * Objects are counted in groups. A priced type names each request's group; for the others it is the
 * octave of the gap before the request, or GROUP_UNSEEN. Starts zeroed; one thread at a time.
 * Without memory it learns less, and never fails. */
#ifndef TTLPROXY_POLICY_MEASURE_SAMPLER_H
#define TTLPROXY_POLICY_MEASURE_SAMPLER_H

#include <stddef.h>

#include "base/random.h"
#include "policy/measure/batch.h"
#include "policy/measure/history.h"
#include "policy/measure/reuse_histogram.h"

enum {
    GROUP_UNSEEN = OCTAVES,
    GROUP_BY_GAP = UINT16_MAX, /* in a note: let the survey choose */
    SIZE_BANDS = 16            /* each four times as wide as the last */
};

/* Evidence fades over about this many requests. */
static const double SURVEY_MEMORY = 300000;

struct group {
    struct reuse reuse;
    float requests[MEASURES][SIZE_BANDS]; /* recent ones */
};

struct watch_set;

struct survey {
    struct group *groups[GROUPS]; /* NULL until a group is seen */
    struct watch_set *sets;
    size_t set_count; /* a power of two */
    double requests;
    double age;     /* requests since the traffic last changed */
    double unswept; /* requests since the last sweep */
    double reach;   /* a watch lasts until its age times its draw is about this; 0: for ever */
    double swept;   /* open intervals are counted up to this time */
    bool crowded;   /* a watch has made way since then */
    struct random random;
};

/* An interval that a request ended. It stands for `weight` like it; 0 if none was watched. */
struct sighting {
    double gap;
    double weight;
};

/* Starts to load what survey_note() will need. */
void survey_expect(const struct survey *survey, const struct note *note);

struct sighting survey_note(struct survey *survey, const struct note *note);

/* Counts the open intervals up to `now`, lets old evidence fade, and takes more room if it
 * is crowded and its watches have less than `budget` bytes. */
void survey_sweep(struct survey *survey, double now, double budget);

/* The traffic has changed: counts of requests start afresh, and so does the pace of learning. */
void survey_forget_requests(struct survey *survey);

/* The group, made if need be; NULL without memory. */
struct group *survey_group(struct survey *survey, unsigned group);

/* All groups together. */
void survey_total(const struct survey *survey, struct reuse *total);

double survey_requests(const struct survey *survey, enum measure measure);

size_t survey_memory(const struct survey *survey);

/* Frees everything, and leaves the survey zeroed. */
void survey_clear(struct survey *survey);

#endif
