/* The values that pass between a policy and its callers. Plain data. */
#ifndef TTLPROXY_POLICY_VALUES_H
#define TTLPROXY_POLICY_VALUES_H

#include <stdbool.h>
#include <stdint.h>

/* What a policy remembers of an object; its ghost carries it too. All zero for a new object. */
struct history {
    uint32_t bits;
};

/* Those between the first two of these are a policy's own. */
enum {
    RANK_SHALLOW = 0,
    RANK_LAST_TO_LEAVE = 15, /* whatever its gain */
    RANK_UNRESERVED = 16,    /* its type had no timer of its own at the time */
    RANK_COUNT
};

/* How long an object is kept, and what is remembered of it. */
struct residence {
    double last_request;
    float keep;  /* its timer: seconds after last_request. See struct retention */
    float ghost; /* seconds after last_request until its key is forgotten; may be less than keep */
    struct history history;
    uint8_t rank;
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
    bool origin_failing;  /* so misses go unseen, and this request must teach nothing either */
    uint64_t bytes_asked; /* body bytes: a range's length, 0 for HEAD */
    uint64_t body_size;   /* what size targets count */
    uint64_t footprint;   /* what keeping it costs: body, key, head and overhead */
};

/* The store's side of the story. The sums run from the type's beginning. */
struct policy_pressure {
    uint64_t size;         /* body bytes that this type has reserved */
    double byte_seconds;   /* `size`, summed over time */
    uint64_t evictions;    /* of its objects, for room, while reserved; and those refused */
    uint64_t held;         /* its body bytes, spare ones too */
    uint64_t memory_used;  /* by everything, for all types */
    uint64_t memory_limit; /* 0: none */
    double request_size;   /* the mean over all types; 0 if unknown */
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
    uint64_t memory_shortfall; /* if limited by memory: about how much more would do */
};

#endif
