/* What each type holds, and the order in which objects leave when memory is full
 * (policy/eviction/). Any thread. Calls that take an object need the lock of its shard.
 *
 * A hit moves nothing, unless it reserves a spare object. An object is ranked again when its timer
 * comes up, and when it is about to be evicted. */
#ifndef TTLPROXY_STORE_MEMORY_TYPES_H
#define TTLPROXY_STORE_MEMORY_TYPES_H

#include <stdalign.h>

#include "store/memory/arena.h"
#include "store/memory/layout.h"

// NOLINTNEXTLINE(clang-analyzer-optin.performance.Padding): hits get a cache line to themselves
struct held_type {
    /* Read without the lock. */
    alignas(CACHE_LINE) atomic_bool in_use;
    _Atomic uint8_t reservation;
    _Atomic float least_timer;
    _Atomic float least_life;
    _Atomic uint64_t max_size;

    alignas(CACHE_LINE) _Atomic uint64_t size;
    _Atomic uint64_t ghosts;
    _Atomic uint64_t evictions;
    _Atomic uint64_t reserved_evictions;

    /* Under the lock. */
    struct retention retention; /* with a table of its own */
    uint64_t objects;
    uint64_t in_reserved_buckets;
    uint64_t claimed; /* of max_size, by objects on their way in */
    double byte_seconds;
    double reserved_byte_seconds;
    double summed_until;
    struct eviction_type *queued[QUEUE_WRITING]; /* NULL until it has had an object there */
};

/* Starts zeroed but for the first two. */
struct held_types {
    struct arena *arena;
    pthread_mutex_t lock;
    unsigned end; /* of the types in use */
    unsigned rings_used;
    _Atomic uint64_t stub_footprint;
    struct eviction_queue queues[QUEUE_WRITING];

    /* These take memory, and are charged, one by one as they are first used. */
    struct held_type types[STORE_TYPES];
    struct eviction_type rings[QUEUE_WRITING * STORE_TYPES];
};

void types_free(struct held_types *types);

struct held_type *type_held(struct held_types *types, uint16_t type);

/* Without memory for its table, the type is ranked as one of which little is known. True if the
 * objects that are there must be brought into line. */
bool types_set_retention(struct held_types *types, uint16_t type,
                         const struct retention *retention);

/* Counts an object that was not stored among the type's evictions. */
void types_count_refusal(struct held_types *types, uint16_t type);

/* Sets aside `size` bytes of the type's max_size, if they fit once `replaced` bytes have left. They
 * are given back by types_add(), or else by types_drop_claim(). */
bool types_claim(struct held_types *types, uint16_t type, uint64_t size, uint64_t replaced);
void types_drop_claim(struct held_types *types, uint16_t type, uint64_t size);

/* Those that return a time say when to rank the object again. A swap is of a stub and its body. */
double types_add(struct held_types *types, struct object *object, uint64_t claimed, double now);
double types_swap(struct held_types *types, struct object *old, struct object *other, double now);
double types_rank_again(struct held_types *types, struct object *object, double now);
void types_remove(struct held_types *types, struct object *object, double now);

/* Gives `copy` the place of `object` in its queue. */
void types_replace(struct held_types *types, struct object *object, struct object *copy);

/* Not a reference: it has to be found in the index before it is touched. */
struct candidate {
    struct object *object;
    uint64_t hash;
};

/* The memory that stubs may take; the rest is for bodies. */
uint64_t types_stub_limit(const struct held_types *types);

/* The next to leave, of all types or of one; false if there is none. */
bool types_candidate(struct held_types *types, struct candidate *candidate);
bool types_candidate_of(struct held_types *types, uint16_t type, struct candidate *candidate);

/* Whether a candidate is still the next of its type, and has gained nothing since it was ranked. */
bool types_should_leave(struct held_types *types, const struct object *object, double now);

/* Whether a new response with this history is worth the `lacking` bytes that would leave for it. */
bool types_admit(struct held_types *types, uint16_t type, struct history history, uint64_t size,
                 uint64_t lacking, double now);

struct store_type_usage types_usage(struct held_types *types, uint16_t type, double now);

#endif
