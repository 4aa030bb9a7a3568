/* Keys that are remembered without their objects: a fingerprint and a residence each, packed into
 * an array without holes. The caller locks.
 *
 * A ghost keeps its last request to 15 microseconds and its two timers to 0.4%, rounded up. Now and
 * then two keys share a fingerprint, and a new object is taken for one that was seen before. */
#ifndef TTLPROXY_STORE_MEMORY_GHOSTS_H
#define TTLPROXY_STORE_MEMORY_GHOSTS_H

#include "store/ghost.h"
#include "store/memory/table.h"
#include "store/memory/types.h"

enum {
    GHOST_COST = 28, /* with its part of the buckets */
    GHOST_SHARD_BITS = 6
};

/* Starts zeroed but for `types`, in which it keeps each type's count. */
struct ghosts {
    struct held_types *types;
    struct table items;
    struct table buckets;
    uint32_t count;
    uint32_t bucket_count;
    uint32_t hand;        /* the sweep has yet to see the items below it */
    double earliest;      /* no ghost ends before this */
    double earliest_seen; /* the same, of what this sweep has seen and what came since it began */
    uint64_t draws;
};

void ghosts_free(struct ghosts *ghosts);

/* Takes the place of a ghost of the same fingerprint; or of another, if there are `bound`. */
void ghosts_add(struct ghosts *ghosts, const struct ghost_record *record, size_t bound);

/* For a number below `count`. */
struct ghost_record ghosts_record(const struct ghosts *ghosts, uint32_t number);

/* True, with `residence` set, if there is one whose time has not run out. */
bool ghosts_read(const struct ghosts *ghosts, uint64_t identity, struct residence *residence,
                 double now);

/* The same, and removes it. */
bool ghosts_take(struct ghosts *ghosts, uint64_t identity, struct residence *residence, double now);

/* Removes some ghosts that have ended or are beyond `bound`; true if it pays to go on at once. */
bool ghosts_sweep(struct ghosts *ghosts, size_t bound, double now);

#endif
