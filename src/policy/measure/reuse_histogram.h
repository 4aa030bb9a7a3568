/* When are idle objects asked for again? A life table: for each octave of idle time, how many
 * intervals went through it and how many of those ended there. Intervals that are still open count
 * as far as they have come, so the table is right however early it is read. Plain data. */
#ifndef TTLPROXY_POLICY_MEASURE_REUSE_HISTOGRAM_H
#define TTLPROXY_POLICY_MEASURE_REUSE_HISTOGRAM_H

#include "policy/measure/batch.h"
#include "policy/scale.h"

struct reuse_histogram {
    float passed[MEASURES][OCTAVES];
    float ended[MEASURES][OCTAVES];
};

/* An object of `size` bytes stayed idle between two points on the scale of octaves. */
void reuse_histogram_pass(struct reuse_histogram *histogram, double from, double to, double size);

/* The same, and then it was requested. */
void reuse_histogram_end(struct reuse_histogram *histogram, double from, double to, double size);

void reuse_histogram_merge(struct reuse_histogram *sum, const struct reuse_histogram *part);

/* Keeps a share of the evidence in each octave. */
void reuse_histogram_forget(struct reuse_histogram *histogram, const float kept[OCTAVES]);

/* What a timer that ends at the start of each octave would bring, for one request. */
struct timer_curve {
    double hits[OCTAVES + 1];
    double held[OCTAVES + 1]; /* seconds */
};

/* From the chance that an interval which reaches each octave ends in it. */
void timer_curve_from_hazards(struct timer_curve *curve, const float hazards[OCTAVES]);
void timer_curve_from_histogram(struct timer_curve *curve, const struct reuse_histogram *histogram,
                                enum measure measure);

/* Reads `hits` or `held` anywhere on the scale. */
double timer_curve_at(const double column[OCTAVES + 1], double octave);

/* The shortest timer that brings `hits`, on the scale; OCTAVES if none does. */
double timer_curve_reaching(const struct timer_curve *curve, double hits);

#endif
