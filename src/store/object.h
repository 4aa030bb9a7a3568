/* A response in the store's memory, counted by reference. Any thread that holds a reference may
 * read it, whatever has become of it in the index; one thread writes a draft's body. */
#ifndef TTLPROXY_STORE_OBJECT_H
#define TTLPROXY_STORE_OBJECT_H

#include <sys/uio.h>

#include "base/view.h"

struct store;
struct object;

/* What never changes. The store copies the bytes, and does not look into them. */
struct object_meta {
    struct view key;
    struct view variant;
    struct view head;       /* a block of fields */
    uint64_t hash;          /* hash_cache_key(key) */
    uint64_t config_digest; /* see snapshot_digest; 0 without a disk tier */
    uint16_t status;
    uint16_t origin;
    uint16_t type;
};

/* An empty draft for a body of `length` bytes, or of unknown length if that is negative. It may
 * evict. NULL if it is larger than the store takes or no room can be made, which counts among the
 * type's evictions. A large body takes its memory as it arrives. */
struct object *object_draft(struct store *store, const struct object_meta *meta, int64_t length,
                            double now);

/* All or nothing; false as for object_draft(), and then what came before can still be read. */
bool object_append(struct store *store, struct object *draft, struct view bytes, double now);

/* Ends a draft, and returns a new reference to the complete object, for store_insert(). That may be
 * a tighter copy; the draft stays readable for those who hold it. Cannot fail. */
struct object *object_finish(struct store *store, struct object *draft, double now);

/* A complete object with `old`'s body under new metadata; a large body is shared, not copied. NULL
 * without memory. */
struct object *object_with_meta(struct store *store, struct object *old,
                                const struct object_meta *meta, double now);

void object_hold(struct object *object);
void object_release(struct store *store,
                    struct object *object); /* takes NULL; takes no shard lock */

/* Views stay valid for as long as the reference is held. */
struct object_meta object_meta(const struct object *object);

/* Whether its body is on disk only, and cannot be read (disk.h). */
bool object_is_stub(const struct object *object);

/* Whether they are one response, be either a stub. From a callback that is shown one of them. */
bool object_same(const struct object *a, const struct object *b);

/* Body bytes so far. */
uint64_t object_size(const struct object *object);

/* All the memory that it takes. */
uint64_t object_footprint(const struct object *object);

/* The same for every version of one variant of one key; `hash` itself when there is no variant. */
uint64_t object_identity(const struct object_meta *meta);

/* Points `pieces` at the body from `offset`, for at most `length` bytes, and returns how many it
 * filled. It seeks directly, takes no lock, and may run while another thread appends. */
size_t object_read(const struct object *object, uint64_t offset, uint64_t length,
                   struct iovec *pieces, size_t piece_count);

/* Counts a request to pin these bytes of the body, and returns how many, from the first on, will
 * never be overwritten, even after the object is freed. That is so of whole pages which have been
 * asked for often. */
size_t object_pin_pages(const struct object *object, uint64_t offset, size_t length);

#endif
