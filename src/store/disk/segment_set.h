/* The segments that hold bodies, and how much of each is live; private to the store. Any
 * thread, except as noted. Its lock comes after a shard's. */
#ifndef TTLPROXY_STORE_DISK_SEGMENT_SET_H
#define TTLPROXY_STORE_DISK_SEGMENT_SET_H

#include "store/format/segment.h"
#include "store/memory/lock.h"
#include "store/store.h"

struct segment {
    struct segment_id id;
    int file; /* for reading */
    /* Under the set's lock. */
    uint64_t bytes;
    uint64_t live_bytes;
    unsigned readers;
    /* The writing thread's: the hash of every key that was ever stored here. */
    struct buffer hashes;
};

struct segment_set {
    int directory;
    struct store *store; /* charged for the hashes */
    pthread_mutex_t lock;
    pthread_cond_t reader_left;
    struct buffer segments; /* pointers, by rising number */
    _Atomic uint64_t bytes;
};

void segment_set_init(struct segment_set *set, int directory, struct store *store);
void segment_set_free(struct segment_set *set);

/* Counts bytes of a segment as live, or if negative as not. False if it is gone. */
bool segment_set_count_live(struct segment_set *set, uint32_t number, int64_t bytes);

/* Keeps a segment's file open until it is unpinned. NULL if it is gone. */
struct segment *segment_set_pin(struct segment_set *set, uint32_t number);
void segment_set_unpin(struct segment_set *set, struct segment *segment);

/* The rest are for the writing thread, and may block. */

/* Takes in a file whose number is the highest yet. NULL, with errno set, on failure. */
struct segment *segment_set_add(struct segment_set *set, struct segment_id id);

/* For as long as the writing thread does not remove it; NULL if it is gone. */
struct segment *segment_set_find(struct segment_set *set, uint32_t number);

void segment_set_resize(struct segment_set *set, struct segment *segment, uint64_t bytes);
bool segment_set_note_hash(struct segment_set *set, struct segment *segment, uint64_t hash);

/* Takes a segment other than `spared` out of reach: one with nothing live or, if space is `needed`,
 * the sparsest or the oldest. NULL if there is none. */
struct segment *segment_set_take_victim(struct segment_set *set, const struct segment *spared,
                                        bool needed);

/* Deletes a victim, once its readers have left. False, with errno set, if it stays. */
bool segment_set_delete(struct segment_set *set, struct segment *segment);

#endif
