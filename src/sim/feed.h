/* A trace's requests, block by block. A trace that streams is read on a thread of the feed's own,
 * so that parsing goes on while the cache works; nothing else may use it until feed_end(). */
#ifndef TTLPROXY_SIM_FEED_H
#define TTLPROXY_SIM_FEED_H

#include "sim/input/trace.h"

struct feed_block {
    size_t count;
    double epoch;
    struct sim_request requests[8 * TRACE_BATCH];
};

struct feed *feed_start(struct trace *trace);

/* Valid until the next call; NULL at the end. */
const struct feed_block *feed_next(struct feed *feed);

/* Only after the end. */
void feed_end(struct feed *feed);

#endif
