/* A stored response's validity clock. Plain data: rfc9111/ works it out and reads it, the store
 * only keeps it. It holds no pointer, and `received` is its only absolute time. It holds what the
 * origin said and none of the type's settings, so a reload applies to what is already stored. */
#ifndef TTLPROXY_HTTP_FRESHNESS_H
#define TTLPROXY_HTTP_FRESHNESS_H

#include <stdint.h>

enum {
    FRESHNESS_STATED = 1 << 0,     /* the lifetime is the origin's word, not a heuristic */
    FRESHNESS_STRICT = 1 << 1,     /* stale only within the windows that the origin stated */
    FRESHNESS_PERSONAL = 1 << 2,   /* it may be one client's: never used without validation */
    FRESHNESS_AUTHORIZED = 1 << 3, /* its request had Authorization */
    FRESHNESS_IMMUTABLE = 1 << 4,
    FRESHNESS_EXPIRED = 1 << 5, /* by a soft purge, at `last_served` */
    FRESHNESS_STATUS_SHIFT = 6, /* the other bits hold the status; 0 in what an old release saved */
};

struct freshness {
    double received; /* monotonic: the fetch or the latest revalidation */
    float initial_age;
    float lifetime;
    float last_served;            /* after `received` */
    float stale_while_revalidate; /* negative where the origin stated none */
    float stale_if_error;         /* likewise */
    uint16_t delay_ms;            /* from the request to `received` */
    uint16_t flags;
};

#endif
