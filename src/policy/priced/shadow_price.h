/* The one price at which priced types without a target share spare memory. One thread at a time. */
#ifndef TTLPROXY_POLICY_PRICED_SHADOW_PRICE_H
#define TTLPROXY_POLICY_PRICED_SHADOW_PRICE_H

#include "policy/values.h"

/* Starts zeroed. */
struct shadow_price {
    double price;  /* hits for a byte-second */
    double offset; /* the rest is shadow_price_step()'s own */
    double gap;
    double time;
    uint64_t requests;
    uint64_t evictions;
    uint64_t costly_evictions;
};

/* Moves the price by how full memory is. `total` and `requests` are sums over all types. */
void shadow_price_step(struct shadow_price *shadow, const struct policy_pressure *total,
                       uint64_t requests, double now);

#endif
