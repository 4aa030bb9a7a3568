/* Residency policies: how long is an object worth its memory? No I/O, no HTTP, no locks.
 *
 * A type has one `policy`, which learns, and each worker has a `policy_local` for it, which decides
 * from its own copy of the timers and gathers what it saw. policy_fold() hands that over and brings
 * back new timers. A local belongs to one thread; the caller lets one thread at a time use a
 * `policy`. Times are monotonic seconds, and may step back a little from one worker to the next.
 * Only the two constructors can fail, with NULL. */
#ifndef TTLPROXY_POLICY_POLICY_H
#define TTLPROXY_POLICY_POLICY_H

#include <stdbool.h>
#include <stddef.h>

#include "base/buffer.h"
#include "policy/settings.h"

struct policy;
struct policy_local;

/* What a policy remembers of an object; its ghost carries it too. All zero for a new object. */
struct history {
    uint32_t bits;
};

enum {
    RANK_SHALLOW = 0,
    RANK_DEAR = 2, /* from here up, a priced object covers its holding cost */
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
    uint64_t size;           /* body bytes that this type holds */
    double byte_seconds;     /* `size`, summed over time */
    uint64_t evictions;      /* objects of this type that left early, or were refused, for room */
    uint64_t dear_evictions; /* those that had RANK_DEAR or more; only the shadow price reads it */
    uint64_t objects;        /* likewise */
    uint64_t memory_used;    /* by everything, for all types */
    uint64_t memory_limit;   /* 0: none */
    double spare_price;      /* from shadow_price_step(), for types without a target */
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

struct policy *policy_new(const struct policy_settings *settings);
void policy_free(struct policy *policy);

/* Takes new settings, and keeps whatever it has learnt that still applies. */
void policy_configure(struct policy *policy, const struct policy_settings *settings);

struct policy_local *policy_local_new(const struct policy *policy);
void policy_local_free(struct policy_local *local);

/* Accounts for a request and sets the object's new residence. `residence` comes in as the object or
 * its ghost had it, and is zeroed for FOUND_NOTHING. This is the hit path: it never allocates. */
void policy_request(struct policy_local *local, const struct policy_event *event,
                    struct residence *residence, double now);

/* Whether `local` has gathered enough to be folded before its next request. */
bool policy_should_fold(const struct policy_local *local);

/* Cheap, and may be called at any time: also with nothing gathered, to fetch new timers. */
void policy_fold(struct policy *policy, struct policy_local *local,
                 const struct policy_pressure *pressure, double now);

/* The costly part of learning, in bounded time; it returns at once when none is due. The daemon
 * calls it every few milliseconds from outside the workers, the simulator after each fold. It needs
 * no time: refits go by requests, and open intervals are counted up to the last one. */
void policy_learn(struct policy *policy);

struct policy_status policy_status(const struct policy *policy);

/* Bytes that the policy itself holds, and that each of its locals does. */
size_t policy_memory(const struct policy *policy);
size_t policy_local_memory(const struct policy *policy);

/* The one price at which priced types without a target share spare memory. Starts zeroed. */
struct shadow_price {
    double price;  /* hits for a byte-second */
    double offset; /* the rest is shadow_price_step()'s own */
    double gap;
    double time;
    uint64_t requests;
    uint64_t evictions;
    uint64_t dear_evictions;
};

/* Moves the price by how full memory is. `total` and `requests` are sums over all types. */
void shadow_price_step(struct shadow_price *shadow, const struct policy_pressure *total,
                       uint64_t requests, double now);

enum {
    CURVE_POINTS_MAX = 100
};

struct curve_point {
    double ratio;
    double size;      /* mean body bytes held */
    double footprint; /* the same with keys, heads and overhead */
};

struct curve {
    double highest; /* the ratio that unlimited memory would reach */
    size_t count;
    struct curve_point points[CURVE_POINTS_MAX]; /* by rising ratio */
};

/* What each target would cost this type under its policy, estimated from a sample of its traffic.
 * False while there is too little evidence. */
bool policy_curve(const struct policy *policy, struct curve *ohr, struct curve *bhr);

/* What has been learnt, as versioned bytes that hold no absolute time, for a warm restart.
 * policy_restore() changes nothing and returns false if it cannot use them. */
void policy_save(const struct policy *policy, struct buffer *out);
bool policy_restore(struct policy *policy, struct view saved, double now);

#endif
