/* A worker's part of the proxy. Made and freed on the control thread while its own is not running;
 * the rest is for its own thread. */
#ifndef TTLPROXY_PROXY_RUNTIME_WORKER_H
#define TTLPROXY_PROXY_RUNTIME_WORKER_H

#include "proxy/runtime/state.h"

struct proxy_worker *worker_new(struct proxy *proxy, size_t index, struct loop loop); /* or NULL */
void worker_free(struct proxy_worker *worker);

/* Takes up the proxy's generation for new requests, while the control thread waits. */
void worker_reconfigure(struct proxy_worker *worker);

/* The type that counts an object of `slot`: the default, if `generation` has none of that slot. */
static inline struct worker_type *worker_type(const struct proxy_worker *worker,
                                              const struct generation *generation, uint16_t slot)
{
    return worker->types[generation->type_slots[generation->type_indexes[slot]]];
}

/* Makes sure that the worker's next tick comes within milliseconds. */
void worker_tick_soon(struct proxy_worker *worker);

/* After policy_request(), and outside the store's lock. */
void worker_gathered(struct proxy_worker *worker, struct worker_type *type, double now);

#endif
