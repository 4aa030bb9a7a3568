/* Several files as one run of requests in order of time, however the files are named and whether or
 * not they overlap. Only those that overlap are open together. Failures are logged. One thread. */
#ifndef TTLPROXY_SIM_INPUT_MERGE_H
#define TTLPROXY_SIM_INPUT_MERGE_H

#include "sim/input/log_file.h"

/* NULL if any file is refused. `paths` and `types` must outlive the merge. */
struct merge *merge_open(char *const *paths, size_t count, struct type_names *types);
void merge_close(struct merge *merge);

/* False at the end, and after a failure. */
bool merge_next(struct merge *merge, struct record *record);

bool merge_failed(const struct merge *merge);
struct line_counts merge_line_counts(const struct merge *merge);

/* The share of the files read so far; NaN where a pipe hides the total. */
double merge_progress(const struct merge *merge);

#endif
