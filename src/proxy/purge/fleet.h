/* Purges as the fleet shares them. Control thread, except as noted.
 *
 * With Redis, a purge is published and then applied here, and those of other nodes are applied as
 * they arrive. Without it, a purge reaches this node only. Either way the barrier goes up first. */
#ifndef TTLPROXY_PROXY_PURGE_FLEET_H
#define TTLPROXY_PROXY_PURGE_FLEET_H

#include "proxy/purge/purge.h"
#include "stats/report.h"

/* After any saved state is restored, and before the workers start. False without memory. */
bool fleet_start(struct proxy *proxy);

/* Takes no more from Redis. What was being published is applied here. Harmless before a start. */
void fleet_disconnect(struct proxy *proxy);

/* Once every purge has ended: notes the position in state_dir, and frees all. Likewise. */
void fleet_stop(struct proxy *proxy);

struct purge_outcome {
    bool applied; /* false without memory */
    bool durable;
    uint64_t objects;
    bool has_fleet;
    const char *unpublished; /* in a fleet: why it reached this node only, or NULL */
};

/* As purge_start(). */
enum purge_result fleet_purge(struct proxy *proxy, const struct purge_order *order,
                              void (*done)(void *context, const struct purge_outcome *outcome),
                              void *context);

struct fleet_report fleet_report(const struct proxy *proxy);

#endif
