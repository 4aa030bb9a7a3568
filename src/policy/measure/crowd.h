/* Finds a key that has so large a part of a type's requests that its hits would pay for all the
 * others. Plain data, which starts zeroed; one thread. */
#ifndef TTLPROXY_POLICY_MEASURE_CROWD_H
#define TTLPROXY_POLICY_MEASURE_CROWD_H

#include <stdbool.h>
#include <stdint.h>

enum {
    CROWD_CANDIDATES = 4
};

/* The space-saving sketch of Metwally, Agrawal and El Abbadi, over recent requests. */
struct crowd {
    uint32_t keys[CROWD_CANDIDATES];
    float counts[CROWD_CANDIDATES];    /* at most */
    float witnessed[CROWD_CANDIDATES]; /* and at least */
    unsigned unfaded;
    float usual_share; /* of the most popular key, */
    float usual_over;  /* over so many requests */
    float owed;        /* the part of a request that is due to be left out */
};

/* Notes a request, and returns whether to leave it out if it is a hit. */
bool crowd_is_excess(struct crowd *crowd, uint64_t object);

#endif
