/* A replay's running totals at evenly spaced times, in bounded memory however long it lasts: when
 * the marks run out, every other one is dropped. One thread. */
#ifndef TTLPROXY_SIM_TIMELINE_H
#define TTLPROXY_SIM_TIMELINE_H

#include "sim/hit_counts.h"

enum {
    OUTAGE_WINDOWS = 50
};

/* One type's state. The sums of usage are the whole cache's, as of `time`. */
struct mark {
    struct hit_counts counts;
    double time;
    double byte_seconds;
    double reserved_byte_seconds;
    double metadata_byte_seconds;
    double ttl;
    double shallow_ttl;
};

struct timeline {
    double start;
    double spacing;
    double due; /* the next mark must be added before any request from this time on */
    double end;
    size_t count;
    size_t capacity;
    size_t type_count;
    struct mark *marks;
};

/* `end` is NaN if it is not known yet. If it is, the outage's windows fall exactly on marks. */
void timeline_start(struct timeline *timeline, size_t type_count, double start, double end);
void timeline_free(struct timeline *timeline);

/* Adds `marks`, one for each type, for every time that is due up to `now`. */
void timeline_add(struct timeline *timeline, const struct mark *marks, double now);
void timeline_finish(struct timeline *timeline, const struct mark *marks, double end);

/* Of a finished timeline: the mark nearest to `share` of the way from its start to its end. */
const struct mark *timeline_at(const struct timeline *timeline, size_t type, double share);

/* The share of OUTAGE_WINDOWS equal windows whose ratio is more than 5 points from `target`; for
 * a floor, under it. */
double timeline_outage(const struct timeline *timeline, size_t type, struct target target);

#endif
