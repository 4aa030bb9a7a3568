/* Times and sizes as logs and spreadsheets write them. Any thread.
 *
 * A parser returns NULL, or a static phrase that says what is wrong. */
#ifndef TTLPROXY_SIM_INPUT_VALUES_H
#define TTLPROXY_SIM_INPUT_VALUES_H

#include "base/view.h"

/* A finite decimal, which may have a sign, an exponent, grouped thousands, or a comma for its
 * point. A lone comma is a point. */
bool parse_log_number(struct view text, double *number);

/* A number of seconds from any start; since 1970, also of milli-, micro- or nanoseconds. Or a date:
 * 2024-03-01T12:00:00.5+01:00, 01/Mar/2024:12:00:00 +0100, 01.03.2024 12:00:00. No zone is UTC. */
const char *parse_log_time(struct view text, double *seconds);

/* Whole bytes: 1234, 1,234, 1234.0 or 1.234e3; "-" is 0. */
const char *parse_log_size(struct view text, uint64_t *bytes);

#endif
