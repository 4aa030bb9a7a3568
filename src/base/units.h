/* Sizes, durations and ratios as people write them. Any thread.
 *
 * A parser returns NULL, or a static sentence that says what would be right. */
#ifndef TTLPROXY_BASE_UNITS_H
#define TTLPROXY_BASE_UNITS_H

#include "base/view.h"

/* Binary: 512M, 2GiB, 1.5 GB, 4096. */
const char *parse_size(struct view text, uint64_t *bytes);

/* 500ms, 30s, 5m, 2h, 7d; 0 needs no unit. */
const char *parse_duration(struct view text, double *seconds);

/* 80% or 0.8, from 0 to 1. */
const char *parse_ratio(struct view text, double *ratio);

/* Returned by value, so that a call can stand among printf's arguments. */
struct unit_text {
    char text[32];
};

/* Three significant figures, in a form that the parsers read back: "1.25M", "30s". */
struct unit_text format_size(double bytes);
struct unit_text format_duration(double seconds);

#endif
