/* Requests and hits, counted both ways. Plain data. */
#ifndef TTLPROXY_SIM_HIT_COUNTS_H
#define TTLPROXY_SIM_HIT_COUNTS_H

#include <jansson.h>
#include <stdbool.h>
#include <stdint.h>

struct tally {
    uint64_t requests;
    uint64_t hits;
    double bytes_requested;
    double bytes_hit;
};

/* The BHR or the OHR of what `to` has over `from`; NaN for a ratio of nothing. */
double tally_ratio_between(const struct tally *from, const struct tally *to, bool by_bytes);
double tally_ratio(const struct tally *tally, bool by_bytes);

/* A new object. */
json_t *tally_json(const struct tally *tally);

#endif
