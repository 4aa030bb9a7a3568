/* The requests of one trace or log, in order of time. Failures are logged. One thread. */
#ifndef TTLPROXY_SIM_INPUT_LOG_FILE_H
#define TTLPROXY_SIM_INPUT_LOG_FILE_H

#include "sim/input/reorder.h"
#include "sim/input/types.h"

struct line_counts {
    uint64_t unreadable;
    uint64_t skipped; /* readable, but not a GET answered 200 or 304 */
};

/* "-" is standard input. NULL if it cannot be read, or has lines but none readable. `path` and
 * `types` must outlive the file. */
struct log_file *log_file_open(const char *path, struct type_names *types);
void log_file_close(struct log_file *file);

/* False at the end, and after a failure. */
bool log_file_next(struct log_file *file, struct record *record);

/* At the end: reports unreadable lines and adds to `counts`. False if reading failed. */
bool log_file_finish(const struct log_file *file, struct line_counts *counts);

/* Bytes taken from the file so far. */
uint64_t log_file_position(const struct log_file *file);

#endif
