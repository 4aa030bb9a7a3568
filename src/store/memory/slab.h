/* Pages cut into size classes. Any thread.
 *
 * Every slot begins with a 64-bit word that names its owner. The slab writes it, and nobody changes
 * it, so that those who live in a page can be found and asked to move. */
#ifndef TTLPROXY_STORE_MEMORY_SLAB_H
#define TTLPROXY_STORE_MEMORY_SLAB_H

#include <stdalign.h>

#include "store/memory/arena.h"

enum {
    SLOT_UNIT = 16,
    SLOTS_MAX = 102, /* in one page */
    SIZE_CLASSES_MAX = 48,
};

struct size_class {
    alignas(CACHE_LINE) pthread_mutex_t lock;
    struct list partial; /* pages with a free slot; the first is filled first */
    /* Read without the lock too, as hints. Neither counts a page that is draining. */
    atomic_size_t pages;
    atomic_size_t free_slots;
    unsigned slot_size;
    unsigned slots; /* in each page */
};

struct slab {
    struct arena *arena;
    unsigned class_count;
    uint8_t class_by_units[PAGE_BYTES / SLOT_UNIT + 1];
    struct size_class classes[SIZE_CLASSES_MAX]; /* by falling size */
};

void slab_init(struct slab *slab, struct arena *arena);

/* The size of the class that fits `size`, which is at most PAGE_BYTES. */
size_t slab_round(const struct slab *slab, size_t size);

/* NULL without memory. */
void *slab_alloc(struct slab *slab, size_t size, uint64_t owner);
void *slab_alloc_anyway(struct slab *slab, size_t size, uint64_t owner); /* even past the limit */
void slab_free(struct slab *slab, void *slot);

/* A page on its way to being empty: it takes no new slots. */
struct drain {
    struct page *page;
    size_t count;
    uint64_t owners[SLOTS_MAX];
};

/* Picks a sparse page from a class whose free slots come to a page and more than 1/`part` of the
 * class. False if there is no such class. */
bool slab_begin_drain(struct slab *slab, unsigned part, struct drain *drain);

/* A free slot like `slot` in another page, for the caller to copy into; NULL if none is left. */
void *slab_alloc_like(struct slab *slab, const void *slot);

/* True if the page was emptied. If not, it goes back into use. */
bool slab_end_drain(struct slab *slab, const struct drain *drain);

#endif
