/* Where results go: files, and JSON on standard output. Failures are logged. Main thread only. */
#ifndef TTLPROXY_SIM_OUTPUT_H
#define TTLPROXY_SIM_OUTPUT_H

#include <jansson.h>
#include <stdbool.h>
#include <stdio.h>

#include "base/units.h"

/* "-" is standard output, whose errors are found when the program ends. NULL on failure. */
FILE *output_open(const char *path);
bool output_close(FILE *file, const char *path);

/* Prints `value` on one line, and releases it. */
void output_json(json_t *value);

/* A JSON number, or null for NaN and infinity. */
json_t *json_figure(double value);

/* A new object {"ohr", "bhr"}, with null for 0, as /stats gives a floor. */
json_t *ratios_json(double ohr, double bhr);

void json_set_figure(json_t *object, const char *key, double value);
void json_set_count(json_t *object, const char *key, uint64_t value);

/* NaN for a ratio of nothing. */
double ratio_of(double part, double whole);

/* "61.25%", or "-" for NaN. */
struct unit_text format_ratio(double ratio);

#endif
