/* The store's objects and ghosts, written at a stop and read at the next start (docs/state.md).
 * Both block, and both need the store to themselves. They log what they did and what was lost.
 *
 * A snapshot is read once: restoring removes it. So it never exists while objects can be purged,
 * and no crash can bring a purged object back. */
#ifndef TTLPROXY_STORE_SNAPSHOT_H
#define TTLPROXY_STORE_SNAPSHOT_H

#include "store/downtime.h"
#include "store/state_dir.h"
#include "store/store.h"

/* Bytes of the caller's that are kept with the objects. */
struct blob {
    struct view name;
    struct view bytes;
};

struct snapshot {
    const struct state_dir *dir;
    struct store *store;
    double now;
    struct clock_reading clocks; /* at `now` */
    void (*progress)(void);      /* after each segment; may be NULL */
    void *context;
};

/* Gives a digest of whatever must not change for the object to stay usable; false leaves it out. */
typedef bool snapshot_digest(void *context, const struct object_meta *meta,
                             uint64_t *config_digest);

struct save_callbacks {
    /* Gives the name of each type from 0 on, and what it has learnt, if anything; they must last
     * until the next call. False after the last type. */
    bool (*describe_type)(void *context, uint16_t type, struct blob *blob);
    snapshot_digest *config_digest;
};

/* Leaves out what the disk tier has. False if not all could be written. What was written can still
 * be restored. */
bool snapshot_save(const struct snapshot *snapshot, struct save_callbacks callbacks);

/* Takes up the secret of hash_cache_key() that a snapshot has, without which its ghosts are lost.
 * Call it before any key is hashed, and so before disk_open(). */
void snapshot_restore_secret(const struct state_dir *dir);

struct saved_object {
    struct object_meta meta;
    struct object_state state; /* on this run's clock, with the downtime counted */
    bool age_known;            /* see struct downtime */
};

struct restore_callbacks {
    bool (*on_blob)(void *context, struct blob blob); /* false if it is of no use */
    /* Sets the hash, origin and type in `meta`, and may change the state; false drops it. */
    bool (*adopt)(void *context, struct saved_object *object);
    /* The type that counts the ghosts of one with this name, which is empty if it was lost. */
    uint16_t (*find_type)(void *context, struct view name);
};

/* Damage is logged, and is no failure. False, after adding a line to `errors`, if a snapshot may
 * remain on disk: then nothing must be served, since a purge could not be made to last. */
bool snapshot_restore(const struct snapshot *snapshot, struct restore_callbacks callbacks,
                      struct buffer *errors);

#endif
