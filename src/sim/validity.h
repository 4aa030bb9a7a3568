/* The validity timers of Hasslinger et al., for any simulated cache: whether a copy, if there is
 * one, may be served. One thread. */
#ifndef TTLPROXY_SIM_VALIDITY_H
#define TTLPROXY_SIM_VALIDITY_H

#include "config/config.h"
#include "sim/cache.h"
#include "sim/memory.h"

/* The caller fills in the first three, and frees ends.items. */
struct sim_validity {
    const struct type_config *types;
    uint64_t valid_requests; /* if set, timers count requests, and `valid_for` is not used */
    double epoch;            /* the wall clock at time 0 */

    double now; /* on the timers' clock */
    struct array ends;
};

/* The timers' clock at a request; `number` counts from 0. */
static inline double sim_validity_clock(const struct sim_validity *validity, double time,
                                        uint64_t number)
{
    return validity->valid_requests ? (double)number : time;
}

/* Whether the object's last fetched copy is valid now. */
bool sim_validity_holds(struct sim_validity *validity, uint32_t object);

/* When the copy will stop being valid, once the request now at hand has been a `hit` or not. */
double sim_validity_end(struct sim_validity *validity, const struct sim_request *request, bool hit);

/* Applies that. */
void sim_validity_note(struct sim_validity *validity, const struct sim_request *request, bool hit);

#endif
