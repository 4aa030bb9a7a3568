/* The objects of all workers: a sharded index over slab memory, with ghosts and expiry. Any thread
 * may call anything, except as noted. Times are monotonic seconds.
 *
 * Callbacks run under a shard's lock: they are short, and call nothing here but object_meta(),
 * object_size(), object_footprint(), object_identity(), object_same() and object_hold(). */
#ifndef TTLPROXY_STORE_STORE_H
#define TTLPROXY_STORE_STORE_H

#include "http/freshness.h"
#include "policy/policy.h"
#include "store/object.h"

enum {
    STORE_TYPES = 8192,
    STORE_ORIGINS = 2048,
    STORE_VARIANTS_MAX = 64
};

/* What may change while an object is in the index, from a callback only. */
struct object_state {
    struct residence residence;
    struct freshness freshness;
};

struct store_limits {
    uint64_t memory;
    uint64_t object_size; /* of a body */
};

struct store *store_new(struct store_limits limits); /* NULL without memory */
void store_free(struct store *store);                /* once every reference is released */

/* After a lower limit, store_maintain() evicts down to it. */
void store_set_limits(struct store *store, struct store_limits limits);

struct store_query {
    struct view key;
    uint64_t hash;
    /* Asked of each variant that is not empty, newest first, until one is selected. */
    bool (*selects)(void *context, struct view variant);
    /* Called for the object found. It may move the deadline either way. */
    void (*visit)(void *context, const struct object *object, struct object_state *state);
    void *context;
    struct object *loaded; /* from the disk, to be found for its stub; may be NULL */
    bool needs_variant;    /* an empty one is passed over, where otherwise it is selected */
};

static inline bool store_query_selects(const struct store_query *query, struct view variant)
{
    return variant.len == 0 ? !query->needs_variant : query->selects(query->context, variant);
}

enum store_absence {
    ABSENT_KEY,
    ABSENT_GHOST,
    ABSENT_VARIANT
};

/* A new reference, or NULL and the reason. An object past its deadline is absent, unless its origin
 * is held. One short lock, and no allocation. A stub is returned without a visit. */
struct object *store_lookup(struct store *store, const struct store_query *query, double now,
                            enum store_absence *absence);

/* Sets the residence of a new object. It comes in as that of the object or ghost `found`. */
typedef void store_decide(void *context, enum found found, struct residence *residence);

/* Whether a new response of `length` bytes is worth the objects that would leave for it. If not,
 * which counts among the type's evictions, follow with store_decline(). */
bool store_admits(struct store *store, const struct object_meta *meta, uint64_t length, double now);

/* As store_insert(), for a response that is not stored: it leaves only its ghost. */
void store_decline(struct store *store, const struct object_meta *meta, store_decide *decide,
                   void *context, double now);

/* When an object of this type and residence would leave, if nothing evicted it. */
double store_deadline(struct store *store, uint16_t type, const struct residence *residence);

/* Puts a complete object in place of the same variant or its ghost, under a reference of the
 * store's own. Past STORE_VARIANTS_MAX, the key's least recently requested variant leaves. If it
 * would leave at once, `keep` is negative, or no room can be made within its type's max_size, only
 * its ghost stays. Returns whether it was stored. */
bool store_insert(struct store *store, struct object *object, const struct freshness *freshness,
                  store_decide *decide, void *context, double now);

/* The same, with a state that is already decided. */
bool store_insert_as(struct store *store, struct object *object, const struct object_state *state,
                     double now);

/* Returns true to remove the object, which leaves no ghost; it may change `state` instead. */
typedef bool store_sweep_fn(void *context, const struct object *object, struct object_state *state);

/* Shows `judge` every variant of one key. */
void store_sweep_key(struct store *store, struct view key, uint64_t hash, store_sweep_fn *judge,
                     void *context, double now);

/* A walk over everything. Starts zeroed, and may be dropped at any step. */
struct store_cursor {
    uint64_t shard;
    uint64_t position;
};

/* One step, which holds a lock for well under a millisecond; false after the last. Whatever is in
 * the index from the first step to the last is shown at least once, and so is an object that took
 * the place of one not yet shown. */
bool store_sweep(struct store *store, struct store_cursor *cursor, store_sweep_fn *judge,
                 void *context, double now);

/* While an origin is held, its objects do not leave on their timers. */
void store_suspend_expiry(struct store *store, uint16_t origin, bool held);

/* How a type's objects are held, and so who leaves first. It is copied, table and all. After a
 * change of reservation, store_maintain() brings the objects that are there into line. */
void store_set_retention(struct store *store, uint16_t type, const struct retention *retention);

/* Evicts a bounded number of objects, while the type is over a max_size that has been lowered. */
void store_enforce_max_size(struct store *store, uint16_t type, double now);

/* Counts memory held elsewhere against the limit, or with a negative sum gives it back. It cannot
 * fail: objects leave to make up for it. */
void store_charge(struct store *store, int64_t bytes);

/* Expires, evicts, compacts and returns empty pages to the kernel, in bounded time. One thread, not
 * a worker. Returns the seconds until it should be called again: 0 to 10 ms. */
double store_maintain(struct store *store, double now);

struct store_type_usage {
    uint64_t size;          /* bodies in the index */
    uint64_t reserved_size; /* the rest are spare */
    double byte_seconds;
    double reserved_byte_seconds;
    uint64_t objects;
    uint64_t ghosts;
    uint64_t evictions;
    uint64_t reserved_evictions;
};

struct store_usage {
    uint64_t limit;
    uint64_t used; /* all that counts against the limit */
};

/* Exact as to finished calls, and they block no worker for long; meant for every few ms at most. */
struct store_type_usage store_type_usage(struct store *store, uint16_t type, double now);
struct store_usage store_usage(struct store *store);

#endif
