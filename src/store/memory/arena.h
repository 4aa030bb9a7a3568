/* The store's memory as the kernel sees it: equal pages, and one count of all that `memory` bounds.
 * A page that is given back is idle for a while, and then returns to the kernel. Any thread. */
#ifndef TTLPROXY_STORE_MEMORY_ARENA_H
#define TTLPROXY_STORE_MEMORY_ARENA_H

#include <stdatomic.h>
#include <stdbool.h>
#include <stdint.h>

#include "store/memory/list.h"
#include "store/memory/lock.h"

#if __has_include(<sanitizer/asan_interface.h>)
#include <sanitizer/asan_interface.h>
#else
#define ASAN_POISON_MEMORY_REGION(address, size) ((void)(address), (void)(size))
#define ASAN_UNPOISON_MEMORY_REGION(address, size) ((void)(address), (void)(size))
#endif

enum {
    PAGE_BYTES = 16384,
    /* Replacing a page costs as much as many copies of it, so only popular ones are pinned. */
    REQUESTS_TO_PIN = 100
};

/* Kept apart from the page's bytes, so that it outlasts their return to the kernel. */
struct page {
    struct link link;
    atomic_uint holders;
    atomic_uchar pin_requests;
    /* The rest is the slab's, under the lock of the page's size class. */
    uint8_t size_class;
    uint8_t live;
    bool draining;
    uint64_t taken[2];
};

enum {
    PAGE_COST = PAGE_BYTES + sizeof(struct page)
};

struct arena {
    _Atomic int64_t limit;
    _Atomic int64_t used; /* idle pages are not in it */
    pthread_mutex_t lock;
    struct list idle; /* resident, the most recently used first */
    struct list cold; /* returned to the kernel */
    size_t idle_count;
    size_t idle_low; /* the least idle_count since the last review */
    size_t surplus;  /* idle pages that the last review found unneeded */
    double next_review;
    struct region *regions;
    size_t next_page; /* in the newest region, the first that was never used */
    uint64_t pages_returned;
};

void arena_init(struct arena *arena, uint64_t limit);
void arena_destroy(struct arena *arena);
void arena_set_limit(struct arena *arena, uint64_t limit);

/* Counts bytes held elsewhere, even past the limit; a negative sum gives them back. */
void arena_charge(struct arena *arena, int64_t bytes);

/* Negative when over the limit. */
static inline int64_t arena_available(const struct arena *arena)
{
    return arena->limit - arena->used;
}

/* PAGE_BYTES with one holder, or NULL without memory. */
char *arena_take_page(struct arena *arena);
char *arena_take_page_anyway(struct arena *arena); /* even past the limit */
void arena_share_page(const char *bytes);
void arena_drop_page(struct arena *arena, const char *bytes);

/* Asks that the kernel may go on reading a page after it is dropped. If that is granted, the page
 * is then left to the kernel, and a new one takes its address. */
bool arena_pin_page(const char *bytes);

struct page *page_of(const void *address);
char *page_bytes(const struct page *page);

/* For the rare thing that is larger than a page. NULL without memory. */
void *arena_take_block(struct arena *arena, size_t size);
void arena_drop_block(struct arena *arena, void *block, size_t size);

/* Returns a batch of unneeded idle pages to the kernel; true if more are waiting. One thread. */
bool arena_trim(struct arena *arena, double now);

/* Zeroed address space that takes memory only where it is written, or NULL. Undone by munmap(). */
void *map_memory(size_t size);

/* Gives the kernel those of its own pages that lie wholly inside the range. False if it has
 * taken none. */
bool discard_memory(void *start, size_t size);

#endif
