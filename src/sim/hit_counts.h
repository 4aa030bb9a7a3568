/* Requests and hits, counted both ways. Plain data. */
#ifndef TTLPROXY_SIM_HIT_COUNTS_H
#define TTLPROXY_SIM_HIT_COUNTS_H

#include <jansson.h>
#include <stdbool.h>
#include <stdint.h>

#include "base/units.h"

struct hit_counts {
    uint64_t requests;
    uint64_t hits;
    double bytes_requested;
    double bytes_hit;
};

/* A hit-ratio target: an exact one, or a floor. */
struct target {
    double ratio; /* 0: none */
    bool by_bytes;
    bool is_floor;
};

/* "floor" or "target". */
static inline const char *target_word(struct target target)
{
    return target.is_floor ? "floor" : "target";
}

/* "OHR 80%", or "-" for none. */
struct unit_text format_target(struct target target);

/* The BHR or the OHR of what `to` has over `from`; NaN for a ratio of nothing. */
double hit_counts_ratio_between(const struct hit_counts *from, const struct hit_counts *to,
                                bool by_bytes);
double hit_counts_ratio(const struct hit_counts *counts, bool by_bytes);

/* A new object. */
json_t *hit_counts_json(const struct hit_counts *counts);

#endif
