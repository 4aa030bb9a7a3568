#include "store/memory/arena.h"

#include <stdlib.h>
#include <sys/mman.h>
#include <sys/param.h>
#include <unistd.h>

#include "base/check.h"

enum {
    REGION_PAGES = 4096,
    REGION_BYTES = REGION_PAGES * PAGE_BYTES,
    TRIM_BATCH = 32,
    /* This much may always stay idle: a few pages, and a part of what is in use. */
    IDLE_PAGES = 4,
    IDLE_PART = 64,
};

static const double REVIEW_SECONDS = 0.5;

/* Aligned to its size, so that any address in it leads to its page. */
struct region {
    struct region *next;
    struct page pages[REGION_PAGES];
};

enum {
    FIRST_PAGE = howmany(sizeof(struct region), PAGE_BYTES)
};

void *map_memory(size_t size)
{
    void *start = mmap(NULL, size, PROT_READ | PROT_WRITE,
                       MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
    if (start == MAP_FAILED)
        return NULL;
    /* One live byte would keep a whole huge page resident. */
    madvise(start, size, MADV_NOHUGEPAGE);
    return start;
}

static size_t gap_to_multiple(const void *address, size_t unit)
{
    return -(uintptr_t)address & (unit - 1);
}

bool discard_memory(void *start, size_t size)
{
    size_t unit = (size_t)sysconf(_SC_PAGESIZE);
    size_t gap = gap_to_multiple(start, unit);
    return size >= gap + unit &&
           madvise((char *)start + gap, (size - gap) / unit * unit, MADV_DONTNEED) == 0;
}

static struct region *region_of(const void *address)
{
    return (struct region *)((char *)address - (uintptr_t)address % REGION_BYTES);
}

struct page *page_of(const void *address)
{
    return &region_of(address)->pages[(uintptr_t)address % REGION_BYTES / PAGE_BYTES];
}

char *page_bytes(const struct page *page)
{
    struct region *region = region_of(page);
    return (char *)region + (page - region->pages) * PAGE_BYTES;
}

void arena_init(struct arena *arena, uint64_t limit)
{
    *arena = (struct arena){.lock = SHORT_LOCK, .next_page = REGION_PAGES};
    arena_set_limit(arena, limit);
}

void arena_destroy(struct arena *arena)
{
    while (arena->regions) {
        struct region *region = arena->regions;
        arena->regions = region->next;
        ASAN_UNPOISON_MEMORY_REGION(region, REGION_BYTES);
        munmap(region, REGION_BYTES);
    }
}

void arena_set_limit(struct arena *arena, uint64_t limit)
{
    arena->limit = (int64_t)MIN(limit, INT64_MAX / 2);
}

void arena_charge(struct arena *arena, int64_t bytes)
{
    arena->used += bytes;
}

static bool reserve(struct arena *arena, int64_t bytes)
{
    int64_t used = arena->used;
    do {
        if (used + bytes > arena->limit)
            return false;
    } while (!atomic_compare_exchange_weak(&arena->used, &used, used + bytes));
    return true;
}

static bool add_region(struct arena *arena)
{
    char *wide = map_memory(2 * (size_t)REGION_BYTES);
    if (!wide)
        return false;
    size_t gap = gap_to_multiple(wide, REGION_BYTES);
    if (gap)
        munmap(wide, gap);
    munmap(wide + gap + REGION_BYTES, REGION_BYTES - gap);

    struct region *region = (struct region *)(wide + gap);
    region->next = arena->regions;
    arena->regions = region;
    arena->next_page = FIRST_PAGE;
    return true;
}

static struct page *unlist(struct list *list, struct link *link)
{
    list_remove(list, link);
    return CONTAINER_OF(link, struct page, link);
}

static struct page *take_idle(struct arena *arena, struct link *link)
{
    arena->idle_count--;
    arena->idle_low = MIN(arena->idle_low, arena->idle_count);
    arena->surplus = MIN(arena->surplus, arena->idle_count);
    return unlist(&arena->idle, link);
}

static struct page *find_page(struct arena *arena)
{
    if (arena->idle.first)
        return take_idle(arena, arena->idle.first);
    if (arena->cold.first)
        return unlist(&arena->cold, arena->cold.first);
    if (arena->next_page == REGION_PAGES && !add_region(arena))
        return NULL;
    return &arena->regions->pages[arena->next_page++];
}

/* One call costs less than a fault for each of the kernel's pages. Older kernels refuse it. */
static void make_resident(char *bytes)
{
#ifdef MADV_POPULATE_WRITE
    madvise(bytes, PAGE_BYTES, MADV_POPULATE_WRITE);
#else
    (void)bytes;
#endif
}

static char *take_charged_page(struct arena *arena)
{
    pthread_mutex_lock(&arena->lock);
    bool resident = arena->idle.first != NULL;
    struct page *page = find_page(arena);
    pthread_mutex_unlock(&arena->lock);
    if (!page) {
        arena_charge(arena, -PAGE_COST);
        return NULL;
    }
    if (!resident)
        make_resident(page_bytes(page));
    atomic_store_explicit(&page->holders, 1, memory_order_relaxed);
    atomic_store_explicit(&page->pin_requests, 0, memory_order_relaxed);
    ASAN_UNPOISON_MEMORY_REGION(page_bytes(page), PAGE_BYTES);
    return page_bytes(page);
}

char *arena_take_page(struct arena *arena)
{
    return reserve(arena, PAGE_COST) ? take_charged_page(arena) : NULL;
}

char *arena_take_page_anyway(struct arena *arena)
{
    arena_charge(arena, PAGE_COST);
    return take_charged_page(arena);
}

void arena_share_page(const char *bytes)
{
    page_of(bytes)->holders++;
}

bool arena_pin_page(const char *bytes)
{
    struct page *page = page_of(bytes);
    unsigned char pin_requests = page->pin_requests;
    if (pin_requests < REQUESTS_TO_PIN && getpagesize() <= PAGE_BYTES)
        atomic_compare_exchange_strong(&page->pin_requests, &pin_requests, pin_requests + 1);
    return pin_requests == REQUESTS_TO_PIN;
}

void arena_drop_page(struct arena *arena, const char *bytes)
{
    struct page *page = page_of(bytes);
    unsigned holders = page->holders--;
    CHECK(holders > 0);
    if (holders > 1)
        return;
    ASAN_POISON_MEMORY_REGION(bytes, PAGE_BYTES);
    bool pinned = page->pin_requests == REQUESTS_TO_PIN;
    if (pinned && !discard_memory(page_bytes(page), PAGE_BYTES))
        return; /* better lost than written while a socket reads it */
    pthread_mutex_lock(&arena->lock);
    list_prepend(pinned ? &arena->cold : &arena->idle, &page->link);
    arena->idle_count += !pinned;
    pthread_mutex_unlock(&arena->lock);
    arena_charge(arena, -PAGE_COST);
}

void *arena_take_block(struct arena *arena, size_t size)
{
    if (!reserve(arena, (int64_t)size))
        return NULL;
    void *block = malloc(size);
    if (!block)
        arena_charge(arena, -(int64_t)size);
    return block;
}

void arena_drop_block(struct arena *arena, void *block, size_t size)
{
    discard_memory(block, size); /* free() alone would leave it resident in the heap */
    free(block);
    arena_charge(arena, -(int64_t)size);
}

/* Pages that lay idle all through a review period are not needed; the others come and go. */
static size_t unneeded_pages(struct arena *arena, double now)
{
    if (now >= arena->next_review) {
        size_t kept = IDLE_PAGES + (size_t)MAX(arena->used, 0) / PAGE_COST / IDLE_PART;
        arena->surplus = arena->idle_low > kept ? arena->idle_low - kept : 0;
        arena->idle_low = arena->idle_count;
        arena->next_review = now + REVIEW_SECONDS;
    }
    size_t allowed = (size_t)MAX(arena_available(arena), 0) / PAGE_COST + IDLE_PAGES;
    return MAX(arena->surplus, arena->idle_count > allowed ? arena->idle_count - allowed : 0);
}

static int by_address(const void *a, const void *b)
{
    uintptr_t left = (uintptr_t) * (char *const *)a;
    uintptr_t right = (uintptr_t) * (char *const *)b;
    return (left > right) - (left < right);
}

/* Neighbours go in one call. */
static void discard_pages(char **pages, size_t count)
{
    qsort(pages, count, sizeof *pages, by_address);
    for (size_t first = 0, end = 1; first < count; first = end++) {
        while (end < count && pages[end] == pages[end - 1] + PAGE_BYTES)
            end++;
        discard_memory(pages[first], (end - first) * PAGE_BYTES);
    }
}

bool arena_trim(struct arena *arena, double now)
{
    char *batch[TRIM_BATCH];
    pthread_mutex_lock(&arena->lock);
    size_t unneeded = unneeded_pages(arena, now);
    size_t count = MIN(unneeded, TRIM_BATCH);
    arena->surplus -= MIN(arena->surplus, count);
    for (size_t i = 0; i < count; i++)
        batch[i] = page_bytes(take_idle(arena, arena->idle.last));
    pthread_mutex_unlock(&arena->lock);
    if (count == 0)
        return false;

    discard_pages(batch, count);

    pthread_mutex_lock(&arena->lock);
    for (size_t i = 0; i < count; i++)
        list_append(&arena->cold, &page_of(batch[i])->link);
    arena->pages_returned += count;
    pthread_mutex_unlock(&arena->lock);
    return unneeded > count;
}
