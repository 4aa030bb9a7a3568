/* How one type's objects are held, and what each is worth: what a policy tells the cache that holds
 * them. Plain data and pure functions.
 *
 * An object is reserved while its timer runs, if its type has a floor or a target. Otherwise it is
 * spare. Spare objects leave before reserved ones, and both by their expected gain for each byte.
 */
#ifndef TTLPROXY_POLICY_EVICTION_RETENTION_H
#define TTLPROXY_POLICY_EVICTION_RETENTION_H

#include <math.h>

#include "policy/scale.h"
#include "policy/values.h"

struct utility_table;

enum reservation {
    RESERVES_NOTHING,
    RESERVES_ALL,     /* exact targets */
    RESERVES_ON_TIMER /* a floor */
};

/* What a hit is worth. With both at 0, it is worth the memory that its object takes. */
struct hit_value {
    double per_request;
    double per_byte;
};

/* A zeroed one holds everything as spare until its timer ends. */
struct retention {
    enum reservation reservation;
    double least_timer; /* stands in for any shorter one, while the type makes up a shortfall */
    double least_life;  /* no object leaves on its timer sooner after its last request */
    uint64_t max_size;  /* of the bodies; 0: any */
    uint64_t size_goal; /* above it, its reserved objects leave before those of other types */
    struct hit_value spare_value;
    struct hit_value reserved_value;
    uint64_t held;                       /* its body bytes, lately */
    double gap;                          /* between the type's requests */
    double first_keep;                   /* the mean timer after a first request, */
    double later_keep;                   /* and after the others */
    const struct utility_table *utility; /* NULL while too little is known */
    unsigned utility_version;
};

/* Objects leave in the order of their buckets: the spare ones, and then as many reserved ones. */
enum {
    GAIN_BUCKETS = 128,
    EVICTION_BUCKETS = 2 * GAIN_BUCKETS
};

static inline bool bucket_is_reserved(unsigned bucket)
{
    return bucket >= GAIN_BUCKETS;
}

struct held_object {
    const struct residence *residence;
    uint64_t size; /* of the body */
    uint64_t footprint;
};

struct ranking {
    uint8_t bucket;
    double until; /* when to rank it again, unless it is requested first */
};

/* When an object leaves, unless it is requested or evicted first. */
static inline double retention_deadline(double least_life, const struct residence *residence)
{
    return residence->last_request + greater(residence->keep, least_life);
}

static inline double reserved_until(enum reservation reservation, double least_timer,
                                    const struct residence *residence)
{
    if (reservation != RESERVES_ON_TIMER)
        return reservation == RESERVES_ALL ? INFINITY : -INFINITY;
    double timer = residence->rank == RANK_UNRESERVED ? 0 : residence->keep;
    return residence->last_request + greater(timer, least_timer);
}

/* No change of gain is worth ranking it again within `interval`, unless that costs next to nothing.
 * An infinite one is for a cache that evicts nothing. */
struct ranking retention_rank(const struct retention *retention, struct held_object object,
                              double now, double interval);

#endif
