/* How an object lies in memory; private to the store.
 *
 * One slot holds the struct, a location if there is a disk tier, the key, the variant, the head,
 * the body's last bytes and, if the body has more than those, a `struct paged_body`. In order, a
 * body is its chunks (whole pages, which versions of an object share), its tail (a slot that it
 * fills exactly) and those last bytes. */
#ifndef TTLPROXY_STORE_MEMORY_LAYOUT_H
#define TTLPROXY_STORE_MEMORY_LAYOUT_H

#include <stdalign.h>
#include <sys/param.h>

#include "policy/eviction/queue.h"
#include "store/memory/index.h"
#include "store/memory/list.h"
#include "store/memory/wheel.h"
#include "store/store.h"

enum {
    QUEUE_MEMORY,
    QUEUE_STUBS,
    QUEUE_WRITING /* in no queue, since it cannot leave */
};

enum object_form {
    FORM_STUB,   /* the body is on disk only */
    FORM_INLINE, /* all of the body is in the slot */
    FORM_PAGED,
    FORM_GROWING /* of unknown length, all in chunks */
};

struct object {
    struct entry entry;        /* first: its hash names the slot's owner */
    struct eviction_link link; /* under the lock of the types */

    /* Under the lock of its shard, as is entry.next. */
    struct timer timer;
    struct object_state state;
    uint8_t bucket; /* written under the lock of the types too, so either will do to read it */
    uint8_t queue : 2;
    bool writing : 1;       /* the disk's writer has it */
    uint8_t noted_life : 5; /* in the disk's index: the base-2 logarithm of its seconds */

    uint16_t type;
    atomic_uint references;
    _Atomic uint64_t size;
    uint32_t head_len;
    uint16_t key_len;
    uint16_t variant_len;
    uint16_t last_len;  /* the body's bytes in this slot */
    uint16_t slot_size; /* as rounded; 0 for a block, which is larger than any slot */
    uint16_t status;
    uint16_t origin : 13;
    uint16_t form : 2;
    bool has_location : 1;
    char bytes[];
};

_Static_assert(STORE_ORIGINS <= 1 << 13 && EVICTION_BUCKETS <= 1 << 8, "an object's fields");

/* Where the body is on disk. Under the shard's lock, but a stub's never changes. */
struct disk_location {
    uint64_t config_digest;
    uint32_t segment; /* 0: nowhere */
    uint32_t offset;
};

struct tail {
    uint64_t owner;
    char bytes[];
};

/* A growing body's list of chunks. One that is outgrown stays, since a reader may be in it. */
struct chunk_list {
    struct chunk_list *outgrown;
    size_t capacity;
    char *chunks[];
};

struct paged_body {
    struct chunk_list *_Atomic list; /* FORM_GROWING, once `chunks` is outgrown */
    struct tail *tail;
    uint32_t tail_len;
    uint32_t capacity;
    char *chunks[];
};

static inline struct object *object_of(struct entry *entry)
{
    return (struct object *)entry;
}

/* Only if it `has_location`. */
static inline struct disk_location *object_location(const struct object *object)
{
    return (struct disk_location *)object->bytes;
}

static inline bool object_is_on_disk(const struct object *object)
{
    return object->has_location && object_location(object)->segment != 0;
}

static inline struct view object_key(const struct object *object)
{
    return (struct view){object->bytes + object->has_location * sizeof(struct disk_location),
                         object->key_len};
}

static inline struct view object_variant(const struct object *object)
{
    return (struct view){object_key(object).data + object->key_len, object->variant_len};
}

/* With the location. */
static inline size_t object_meta_len(const struct object *object)
{
    return object->has_location * sizeof(struct disk_location) + object->key_len +
           object->variant_len + object->head_len;
}

static inline bool object_is_paged(const struct object *object)
{
    return object->form >= FORM_PAGED;
}

static inline struct paged_body *object_pages(const struct object *object)
{
    size_t offset = roundup(object_meta_len(object) + object->last_len, alignof(struct paged_body));
    return (struct paged_body *)(object->bytes + offset);
}

/* The bytes in use of its slot or block. */
static inline size_t object_extent(const struct object *object)
{
    if (!object_is_paged(object))
        return sizeof *object + object_meta_len(object) + object->last_len;
    const struct paged_body *pages = object_pages(object);
    return (size_t)((const char *)&pages->chunks[pages->capacity] - (const char *)object);
}

/* The queue that it belongs in. */
static inline uint8_t object_queue(const struct object *object)
{
    if (object->writing)
        return QUEUE_WRITING;
    return object->form == FORM_STUB ? QUEUE_STUBS : QUEUE_MEMORY;
}

/* It evicts nothing, and so may be called under a shard's lock. NULL without memory. */
struct object *object_new_stub(struct store *store, const struct object_meta *meta, uint64_t size,
                               struct disk_location location);

/* An object with a stub's metadata, location and length, whose body is for the caller to fill in.
 * NULL without memory. */
struct object *object_from_stub(struct store *store, const struct object *stub, double now);

#endif
