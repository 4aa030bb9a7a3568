/* The segments that hold bodies, and how much of each is still wanted; private to the store. Any
 * thread, except as noted. Its lock comes after a shard's. */
#ifndef TTLPROXY_STORE_DISK_SEGMENT_SET_H
#define TTLPROXY_STORE_DISK_SEGMENT_SET_H

#include "store/format/segment.h"
#include "store/memory/table.h"

struct segment {
    struct segment_id id;
    int file; /* for reading */
    /* Under the volume's lock. */
    uint64_t bytes;
    uint64_t wanted;
    unsigned readers;
    /* The writing thread's: the hash of every key that was ever stored here. */
    struct buffer hashes;
};

struct volume {
    int directory;
    struct arena *arena;
    pthread_mutex_t lock;
    pthread_cond_t reader_left;
    struct buffer segments; /* pointers, by rising number */
    _Atomic uint64_t bytes;
};

void volume_init(struct volume *volume, int directory, struct arena *arena);
void volume_free(struct volume *volume);

/* Counts bytes of a segment as wanted, or if negative as not. False if it is gone. */
bool volume_want(struct volume *volume, uint32_t number, int64_t bytes);

/* Keeps a segment's file open until it is unpinned. NULL if it is gone. */
struct segment *volume_pin(struct volume *volume, uint32_t number);
void volume_unpin(struct volume *volume, struct segment *segment);

/* The rest are for the writing thread, and may block. */

/* Takes in a file whose number is the highest yet. NULL, with errno set, on failure. */
struct segment *volume_add(struct volume *volume, struct segment_id id);

/* For as long as the writing thread does not remove it; NULL if it is gone. */
struct segment *volume_find(struct volume *volume, uint32_t number);

void volume_set_bytes(struct volume *volume, struct segment *segment, uint64_t bytes);
bool volume_note_hash(struct volume *volume, struct segment *segment, uint64_t hash);

/* Takes a segment other than `spared` out of reach: one that nobody wants or, if room is `needed`,
 * the one that is least missed. NULL if there is none. */
struct segment *volume_withdraw(struct volume *volume, const struct segment *spared, bool needed);

/* Deletes a withdrawn segment, once its readers have left. False, with errno set, if it stays. */
bool volume_delete(struct volume *volume, struct segment *segment);

#endif
