/* Synthetic traffic. The same settings give the same requests, and memory does not grow with their
 * number. One thread. */
#ifndef TTLPROXY_SIM_WORKLOAD_H
#define TTLPROXY_SIM_WORKLOAD_H

#include <stdint.h>

enum workload_kind {
    WORKLOAD_EDGE, /* a Zipf catalogue, one-hit wonders, bursts, day and night, spread sizes */
    WORKLOAD_ZIPF, /* the catalogue alone, at Poisson times, every size 1 */
};

struct workload_settings {
    enum workload_kind kind;
    uint64_t seed;
    uint64_t objects; /* in the catalogue */
    double zipf;
    double rate; /* mean requests a second */

    /* For WORKLOAD_EDGE. The shares are of requests, and add up to at most 1. */
    double one_hit_share;
    double burst_share;
    double night_drop; /* how far the rate falls from its peak */
    uint64_t median_size;
    uint64_t max_size;
};

struct workload_request {
    double time;
    uint64_t id; /* the catalogue comes first, by rank from 0 */
    uint64_t size;
};

struct workload *workload_new(const struct workload_settings *settings);
void workload_free(struct workload *workload);
struct workload_request workload_next(struct workload *workload);

#endif
