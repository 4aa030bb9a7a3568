/* What each type holds, and the order in which objects leave when memory is full. Any thread.
 *
 * A type has a queue for each rank. A hit moves nothing: whoever evicts finds out at the front of
 * the queue that an object was requested or changed its rank, and sends it to the back of the right
 * one. Calls that take an object need the lock of its shard. */
#ifndef TTLPROXY_STORE_MEMORY_LRU_H
#define TTLPROXY_STORE_MEMORY_LRU_H

#include <stdalign.h>

#include "store/memory/arena.h"
#include "store/memory/layout.h"

struct type_lru {
    alignas(CACHE_LINE) pthread_mutex_t lock;
    uint64_t objects;
    uint64_t shallow_footprint; /* of the queue for RANK_SHALLOW */
    double byte_seconds;
    double summed_until;
    /* The atomic fields are read without the lock. */
    _Atomic uint64_t first_bytes;  /* of late: requests for objects that were never seen before */
    _Atomic uint64_t repeat_bytes; /* of late: the other requests */
    _Atomic uint64_t size;
    _Atomic uint64_t footprint; /* of the queues of the ranks */
    _Atomic uint64_t stub_footprint;
    _Atomic uint64_t ghosts;
    _Atomic uint64_t evictions;
    _Atomic uint64_t costly_evictions;
    _Atomic uint64_t size_goal;
    atomic_bool has_ratio_target;
    struct list queues[QUEUE_COUNT];
};

/* Starts zeroed but for `arena`. A type takes no memory until it is used. */
struct lru { // NOLINT(clang-analyzer-optin.performance.Padding): it keeps writes off `count`
    struct arena *arena;
    pthread_mutex_t lock;
    atomic_uint count;
    alignas(CACHE_LINE) _Atomic uint64_t stub_footprint;
    struct type_lru types[STORE_TYPES];
};

struct type_lru *lru_of_type(struct lru *lru, uint8_t type);

/* Notes requests for so many bytes of objects, stored or not. Takes no lock. */
void lru_note_requests(struct lru *lru, uint8_t type, bool first, uint64_t bytes);

void lru_add(struct lru *lru, struct object *object, double now);
void lru_remove(struct lru *lru, struct object *object, double now);

/* To the back of the queue for its present rank. */
void lru_requeue(struct lru *lru, struct object *object);

/* Gives `copy` the place of `object` in its queue. */
void lru_replace(struct lru *lru, struct object *object, struct object *copy);

/* Not a reference: it has to be found in the index before it is touched. */
struct candidate {
    struct object *object;
    uint64_t hash;
};

/* The memory that stubs may take; the rest is for bodies. */
uint64_t lru_stub_limit(const struct lru *lru);

/* The next to leave; false if nothing is held. */
bool lru_candidate(struct lru *lru, struct candidate *candidate);

/* Whether a candidate is still the next of its type: another thread may have requeued it since.
 * Under its shard's lock. */
bool lru_is_next(struct lru *lru, const struct object *object);

struct store_type_usage lru_usage(struct type_lru *type_lru, double now);

#endif
