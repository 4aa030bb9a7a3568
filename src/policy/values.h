/* The values that pass between a policy and its callers. Plain data. */
#ifndef TTLPROXY_POLICY_VALUES_H
#define TTLPROXY_POLICY_VALUES_H

#include <stdbool.h>
#include <stdint.h>

/* What a policy remembers of an object; its ghost carries it too. All zero for a new object. */
struct history {
    uint32_t bits;
};

enum {
    RANK_SHALLOW = 0,
    RANK_COVERS_COST = 2, /* from here up, a priced object covers its holding cost */
    RANK_COUNT = 16
};

/* How long an object is kept, and at what rank. */
struct residence {
    double last_request;
    float keep;  /* seconds after last_request until the object leaves; 0: do not store it */
    float ghost; /* seconds after last_request until its key is forgotten; may be less than keep */
    struct history history;
    uint8_t rank; /* when memory is full, a type's lower ranks leave first */
};

enum found {
    FOUND_NOTHING,
    FOUND_GHOST,
    FOUND_OBJECT
};

/* One request for a storable response. */
struct policy_event {
    uint64_t object; /* a well-mixed hash of its identity, for sampling */
    enum found found;
    bool hit;             /* as `hits` counts it; false with FOUND_OBJECT means it was stale */
    bool bytes_hit;       /* as `bytes_hit` counts it: a hit, or a body served after a 304 */
    uint64_t bytes_asked; /* body bytes: a range's length, 0 for HEAD */
    uint64_t body_size;   /* what size targets count */
    uint64_t footprint;   /* what keeping it costs: body, key, head and overhead */
};

/* The store's side of the story. The sums run from the type's beginning. */
struct policy_pressure {
    uint64_t size;             /* body bytes that this type holds */
    double byte_seconds;       /* `size`, summed over time */
    uint64_t evictions;        /* objects of this type that left early, or were refused, for room */
    uint64_t costly_evictions; /* those that had RANK_COVERS_COST or more; only the shadow price
                                  reads it */
    uint64_t objects;          /* likewise */
    uint64_t memory_used;      /* by everything, for all types */
    uint64_t memory_limit;     /* 0: none */
    double spare_price;        /* from shadow_price_step(), for types without a target */
};

enum policy_state {
    STATE_NO_TARGET,
    STATE_LEARNING,
    STATE_ON_TARGET,
    STATE_ABOVE_TARGET,
    STATE_BELOW_TARGET
};
enum policy_limit {
    LIMIT_NONE,
    LIMIT_FIRST_REQUESTS,
    LIMIT_FRESHNESS,
    LIMIT_MEMORY,
    LIMIT_MAX_TTL
};
enum policy_size_state {
    SIZE_NO_TARGET,
    SIZE_ON_TARGET,
    SIZE_OVER,
    SIZE_UNDER
};

struct policy_status {
    enum policy_state state;
    enum policy_limit limited_by;
    enum policy_size_state size_state;
    double ttl;
    double shallow_ttl;
    uint64_t size_goal; /* the size target in bytes, at today's byte rate; 0 if there is none */
};

#endif
