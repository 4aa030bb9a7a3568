/* A worker's part of the proxy. Made and freed on the control thread while its own is not running;
 * the rest is for its own thread. */
#ifndef TTLPROXY_PROXY_RUNTIME_WORKER_H
#define TTLPROXY_PROXY_RUNTIME_WORKER_H

#include "proxy/runtime/state.h"

struct proxy_worker *worker_new(struct proxy *proxy, size_t index, struct loop loop); /* or NULL */
void worker_free(struct proxy_worker *worker);

/* Takes up the proxy's generation for new requests, while the control thread waits. */
void worker_reconfigure(struct proxy_worker *worker);

/* Gives the worker a share of the slot that lasts, if it has none. Control thread, before the
 * worker has a generation that names the slot. False without memory. */
bool worker_add_lasting_type(struct proxy_worker *worker, struct type_slot *slot);

struct worker_type *worker_make_type(struct proxy_worker *worker, uint16_t slot);

/* The worker's share of a slot, valid until control returns to the event loop. One of a type with
 * per_origin is made when needed, and freed soon after its last request. Without memory for it,
 * the request is counted in the total only. May be called under a shard's lock. */
static inline struct worker_type *worker_type(struct proxy_worker *worker, uint16_t slot)
{
    return worker->types[slot] ? worker->types[slot] : worker_make_type(worker, slot);
}

/* Starts to load what a hit of this type and origin will need. Among thousands of controllers,
 * little of that is in the CPU's cache. */
void worker_prefetch(const struct proxy_worker *worker, const struct generation *generation,
                     const struct type_config *type, int origin);

/* Makes sure that the worker's next tick comes within milliseconds. */
void worker_tick_soon(struct proxy_worker *worker);

/* After policy_request(), and outside the store's lock. */
void worker_gathered(struct proxy_worker *worker, struct worker_type *type, double now);

#endif
