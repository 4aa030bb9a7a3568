/* The one place where requests are counted. On a worker's thread.
 *
 * A request is counted once, as soon as its answer is certain. That is for its transaction to say,
 * unless a storable fetch answers it: then the fetch says so when it ends, since only then is the
 * size known, and the client may have left. */
#ifndef TTLPROXY_PROXY_RUNTIME_COUNT_H
#define TTLPROXY_PROXY_RUNTIME_COUNT_H

#include "proxy/runtime/state.h"

/* Requests that were answered alike. */
struct request_count {
    enum answer answer;
    uint64_t requests; /* 0 for a slice: its bytes count, but its request goes with the manifest */
    uint64_t bytes;    /* that they asked for, together */
    bool bytes_hit;    /* the body did not have to be fetched */
    bool found_ghost;
    bool revalidated;
    bool collapsed;
    bool stale;
    bool from_disk;
};

void count_requests(struct proxy_worker *worker, struct worker_type *type,
                    const struct request_count *count);

#endif
