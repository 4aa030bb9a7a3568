/* A type's pace: the units in which its controllers reckon, so that none needs an absolute time.
 * Plain data, which starts zeroed. */
#ifndef TTLPROXY_POLICY_MEASURE_TRAFFIC_H
#define TTLPROXY_POLICY_MEASURE_TRAFFIC_H

#include "policy/measure/batch.h"

/* An object this many times the mean would take over any sum, so no sum takes it in full. */
static const double OUTLIER_FACTOR = 2000;

/* Means are per request, over about the last 20,000. */
struct traffic {
    double requests; /* ever */
    double gap;      /* seconds between requests; 0 until time has passed */
    double bytes_asked;
    double bytes_fetched;
    double body_size;
    double overhead;
    double fresh[MEASURES]; /* the share of requests for resident objects that hit */
    double residents;       /* how many such requests that rests on */
    double first_keep;      /* the mean timer after a request that found nothing */
    double later_keep;      /* and after the others */
};

/* `elapsed` is the time from the last request of earlier batches to the last of this one. */
void traffic_add(struct traffic *traffic, const struct request_sums *sums, double elapsed);

/* Moves such a mean toward that of the `latest` `count` requests, of `requests` in all. */
void traffic_follow(double *mean, double latest, double count, double requests);

/* The most time that `count` requests can have taken, unless there was an idle spell. */
double traffic_longest_gap(const struct traffic *traffic, double count);

/* Whether the means still rest on less than their whole window. */
bool traffic_is_young(const struct traffic *traffic);

/* Bytes asked for in a second; 0 while that is unknown. */
double traffic_byte_rate(const struct traffic *traffic);

/* Infinite while nothing is known to be coming in. */
double traffic_seconds_to_fetch(const struct traffic *traffic, double bytes);

/* Measures `fresh` anew, after a change that the mean would be slow to show. */
void traffic_forget_freshness(struct traffic *traffic);

/* `fresh`, or 1 while that is unknown. */
double traffic_freshness(const struct traffic *traffic, enum measure measure);

#endif
