/* What a node tells its parents, and what it makes of its children's requests. Any thread. */
#ifndef TTLPROXY_PROXY_PURGE_PARENTS_H
#define TTLPROXY_PROXY_PURGE_PARENTS_H

#include "proxy/route/decision.h"

struct proxy;

/* The same on every node, for both schemes, and for every slice of an object. */
uint64_t parents_affinity(struct view key);

/* Adds Purge-Barrier to a block. `cutoff` is that of the child that is being served, or 0. */
void parents_add_barrier(struct buffer *block, struct proxy *proxy, uint64_t affinity,
                         double cutoff);

/* What a child's request says of the purges that it has seen. */
struct cutoff parents_child_cutoff(struct proxy *proxy, const struct request *request,
                                   const struct origin_config *origin, double now);

/* Call before a purge of `url` that parents will not hear of. */
void parents_raise_url(struct proxy *proxy, const struct config *config, const struct url *url);

#endif
