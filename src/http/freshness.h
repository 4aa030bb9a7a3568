/* A stored response's validity clock. Plain data: the rules work it out and read it, the store only
 * keeps it. It holds no pointer, and `received` is its only absolute time. */
#ifndef TTLPROXY_HTTP_FRESHNESS_H
#define TTLPROXY_HTTP_FRESHNESS_H

#include <stdint.h>

struct freshness {
    double received; /* monotonic: the fetch or the latest revalidation */
    float initial_age;
    float lifetime;
    float last_served; /* after `received` */
    float stale_while_revalidate;
    float stale_if_error;
    uint32_t flags;
};

#endif
