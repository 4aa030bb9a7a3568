/* The order in which objects of all types leave when memory is full: by bucket (retention.h), and
 * within one the types in turn, and each type's oldest first. No call's cost grows with the number
 * of objects or types, and none allocates. The caller locks; everything starts zeroed. */
#ifndef TTLPROXY_POLICY_EVICTION_QUEUE_H
#define TTLPROXY_POLICY_EVICTION_QUEUE_H

#include "policy/eviction/retention.h"

/* In each object. The rings have no head, so an object can be copied: see eviction_adopt(). */
struct eviction_link {
    struct eviction_link *next;
    struct eviction_link *previous;
};

enum {
    /* A type stands at its lowest bucket's place; but there is one more, between the spare and the
     * reserved, for types that have only reserved objects and are over their size goal. */
    EVICTION_PLACES = EVICTION_BUCKETS + 1,
    EVICTION_WORDS = (EVICTION_PLACES + 63) / 64
};

/* Rings by number, and a bit for each that has members. */
struct eviction_rings {
    uint64_t occupied[EVICTION_WORDS];
    struct eviction_link *first[EVICTION_PLACES];
};

struct eviction_type {
    struct eviction_link link; /* first; among the types of its place, while it has objects */
    unsigned place;
    bool placed;
    bool over_goal;
    struct eviction_rings objects;
};

struct eviction_queue {
    struct eviction_rings types;
    uint64_t bytes[EVICTION_BUCKETS];

    /* How fast new objects come. */
    uint64_t arrived;
    double arrived_since;
    double interval;
};

/* `bytes` is what the object takes, and must be the same for both. */
void eviction_add(struct eviction_queue *queue, struct eviction_type *type,
                  struct eviction_link *link, unsigned bucket, uint64_t bytes);
void eviction_remove(struct eviction_queue *queue, struct eviction_type *type,
                     struct eviction_link *link, unsigned bucket, uint64_t bytes);

/* Gives `copy` the place of `link`. */
void eviction_adopt(struct eviction_type *type, const struct eviction_link *link,
                    struct eviction_link *copy, unsigned bucket);

void eviction_set_over_goal(struct eviction_queue *queue, struct eviction_type *type, bool over);

/* The type that has the next to leave, and a type's next to leave. NULL if there is none. */
struct eviction_type *eviction_next_type(const struct eviction_queue *queue);
struct eviction_link *eviction_next(const struct eviction_type *type);

/* Notes a new object in a cache of `memory` bytes. */
void eviction_note_arrival(struct eviction_queue *queue, uint64_t bytes, uint64_t memory,
                           double now);

/* For retention_rank(): a time in which objects that overstay can waste only a small part of the
 * memory. */
double eviction_interval(const struct eviction_queue *queue, double now);

/* A new object of up to this part of the memory is stored without asking, and its ranking decides
 * how long it stays. A larger one would have evicted too much by then. */
enum {
    ADMISSION_PART = 128
};

struct admission {
    bool granted;
    bool reserved; /* it is, or would have been */
};

/* Whether an object that has just been requested is worth the `lacking` bytes that would leave. */
struct admission eviction_admit(const struct eviction_queue *queue,
                                const struct retention *retention, struct held_object object,
                                uint64_t lacking);

#endif
