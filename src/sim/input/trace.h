/* The requests of some traces or logs, as a cache takes them: from time 0, in order, numbered.
 *
 * A trace streams, and can be read once, by one thread. After trace_store() any threads can read it
 * any number of times. Memory grows with objects either way. Failures are logged. */
#ifndef TTLPROXY_SIM_INPUT_TRACE_H
#define TTLPROXY_SIM_INPUT_TRACE_H

#include "sim/cache.h"
#include "sim/input/log_file.h"

enum {
    TRACE_BATCH = 2048
};

/* Of what has been read so far. */
struct trace_summary {
    uint64_t requests;
    uint64_t objects;
    uint64_t largest_size;
    double bytes;
    double epoch; /* the files' own time at time 0 */
    double duration;
    struct line_counts lines;
};

/* With a `config`, requests get its types. NULL if a file is refused. The arguments must outlive
 * the trace. */
struct trace *trace_open(char *const *paths, size_t count, const struct config *config);
void trace_close(struct trace *trace);

/* Fills `batch` with up to TRACE_BATCH requests from number `first` on; 0 at the end. */
size_t trace_read(struct trace *trace, uint64_t first, struct sim_request *batch);

/* After reading to the end: false if reading failed, or there was no request. */
bool trace_is_sound(const struct trace *trace);

/* Reads an unread trace into a temporary file, and returns trace_is_sound(). */
bool trace_store(struct trace *trace);
bool trace_is_stored(const struct trace *trace);

/* One type's requests from a stored trace, as a stored trace of type 0 that may be empty. */
struct trace *trace_select(struct trace *trace, uint32_t type);

const struct trace_summary *trace_summary(const struct trace *trace);
const struct type_names *trace_types(const struct trace *trace);

#endif
