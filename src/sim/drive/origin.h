/* The origin behind the proxy under test. It serves any content's path, fresh for a year, and
 * counts what reaches it. Any other path gets an empty 200, for health checks. One thread. */
#ifndef TTLPROXY_SIM_DRIVE_ORIGIN_H
#define TTLPROXY_SIM_DRIVE_ORIGIN_H

#include <event2/event.h>

#include "base/address.h"

/* Of one run's content. */
struct origin_counts {
    uint64_t requests;
    uint64_t bytes;
};

/* NULL, after logging why, if it cannot listen. */
struct drive_origin *drive_origin_start(struct event_base *base, const union address *address,
                                        uint64_t run);
void drive_origin_stop(struct drive_origin *origin);

struct origin_counts drive_origin_counts(const struct drive_origin *origin);

#endif
