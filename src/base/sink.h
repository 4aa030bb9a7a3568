/* Lines on their way to a file, written by a thread of the sink's own so that no caller waits for a
 * disk or a pipe. What does not fit in its queue, or cannot be written, is dropped and counted. */
#ifndef TTLPROXY_BASE_SINK_H
#define TTLPROXY_BASE_SINK_H

#include "base/view.h"

struct sink;

/* Takes over `file`, also when it returns NULL for want of memory or a thread. `on_failure`, unless
 * NULL, gets the errno of the first of a run of failed writes, on the sink's thread. */
struct sink *sink_new(int file, size_t queue_size, void (*on_failure)(int cause));

/* Writes what is queued, unless that takes more than a second. Takes NULL. */
void sink_free(struct sink *sink);

/* Whole lines, from any thread. */
void sink_write(struct sink *sink, struct view lines);

/* Takes over `file`, and goes on in it. Any thread. */
void sink_switch(struct sink *sink, int file);

uint64_t sink_dropped_lines(struct sink *sink);

#endif
