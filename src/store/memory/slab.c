#include "store/memory/slab.h"

#include <string.h>
#include <sys/param.h>

#include "base/check.h"

enum {
    CLASS_STEP = 10,  /* neighbouring classes differ by about a tenth, where a page allows */
    FEW_PAGES = 4,    /* a class with fewer loses more to its unfilled page than to rounding */
    DRAIN_CHOICES = 8 /* pages compared to find a sparse one */
};

static void add_class(struct slab *slab, unsigned slots)
{
    CHECK(slab->class_count < SIZE_CLASSES_MAX);
    unsigned units = PAGE_BYTES / SLOT_UNIT / slots;
    memset(slab->class_by_units, (int)slab->class_count, units + 1);
    slab->classes[slab->class_count++] = (struct size_class){
        .lock = SHORT_LOCK,
        .slot_size = units * SLOT_UNIT,
        .slots = PAGE_BYTES / SLOT_UNIT / units,
    };
}

void slab_init(struct slab *slab, struct arena *arena)
{
    slab->arena = arena;
    slab->class_count = 0;
    for (unsigned slots = 1; slots <= SLOTS_MAX;) {
        add_class(slab, slots);
        slots = slab->classes[slab->class_count - 1].slots;
        slots += MAX(slots / CLASS_STEP, 1);
    }
}

static unsigned class_for(const struct slab *slab, size_t size)
{
    CHECK(size <= PAGE_BYTES);
    return slab->class_by_units[howmany(size, SLOT_UNIT)];
}

size_t slab_round(const struct slab *slab, size_t size)
{
    return slab->classes[class_for(slab, size)].slot_size;
}

/* Under the class's lock, which makes an atomic addition needless. */
static void add(atomic_size_t *counter, ptrdiff_t change)
{
    atomic_store_explicit(counter, *counter + (size_t)change, memory_order_relaxed);
}

static void enter_page(struct size_class *class, struct page *page)
{
    if (page->live < class->slots)
        list_prepend(&class->partial, &page->link);
    add(&class->pages, 1);
    add(&class->free_slots, class->slots - page->live);
}

static void withdraw_page(struct size_class *class, struct page *page)
{
    list_remove(&class->partial, &page->link);
    add(&class->pages, -1);
    add(&class->free_slots, -(ptrdiff_t)(class->slots - page->live));
}

typedef char *page_source(struct arena *arena);

static bool add_page(struct slab *slab, struct size_class *class, page_source *source)
{
    char *bytes = source ? source(slab->arena) : NULL;
    if (!bytes)
        return false;
    ASAN_POISON_MEMORY_REGION(bytes, PAGE_BYTES);
    struct page *page = page_of(bytes);
    page->size_class = (uint8_t)(class - slab->classes);
    enter_page(class, page);
    return true;
}

static void *take_slot(struct size_class *class, size_t size, uint64_t owner)
{
    struct page *page = CONTAINER_OF(class->partial.first, struct page, link);
    unsigned word = page->taken[0] == UINT64_MAX;
    unsigned bit = (unsigned)__builtin_ctzll(~page->taken[word]);
    page->taken[word] |= UINT64_C(1) << bit;
    if (++page->live == class->slots)
        list_remove(&class->partial, &page->link);
    add(&class->free_slots, -1);

    char *slot = page_bytes(page) + (word * 64 + bit) * class->slot_size;
    ASAN_UNPOISON_MEMORY_REGION(slot, size);
    memcpy(slot, &owner, sizeof owner);
    return slot;
}

static void *alloc_in(struct slab *slab, struct size_class *class, page_source *source, size_t size,
                      uint64_t owner)
{
    void *slot = NULL;
    pthread_mutex_lock(&class->lock);
    if (class->partial.first || add_page(slab, class, source))
        slot = take_slot(class, size, owner);
    pthread_mutex_unlock(&class->lock);
    return slot;
}

/* Little-used classes share pages, or a small cache would consist of unfilled ones. */
static void *borrow(struct slab *slab, struct size_class *class, size_t size, uint64_t owner)
{
    size_t largest = class->slot_size + class->slot_size / 2;
    void *slot = NULL;
    while (!slot && class != slab->classes && (--class)->slot_size <= largest)
        if (class->free_slots > 0 && class->pages < FEW_PAGES)
            slot = alloc_in(slab, class, NULL, size, owner);
    return slot;
}

void *slab_alloc(struct slab *slab, size_t size, uint64_t owner)
{
    CHECK(size >= sizeof owner);
    struct size_class *class = &slab->classes[class_for(slab, size)];
    void *slot = NULL;
    if (class->free_slots == 0 && class->pages < FEW_PAGES)
        slot = borrow(slab, class, size, owner);
    return slot ? slot : alloc_in(slab, class, arena_take_page, size, owner);
}

void *slab_alloc_anyway(struct slab *slab, size_t size, uint64_t owner)
{
    return alloc_in(slab, &slab->classes[class_for(slab, size)], arena_take_page_anyway, size,
                    owner);
}

void *slab_alloc_like(struct slab *slab, const void *slot)
{
    struct size_class *class = &slab->classes[page_of(slot)->size_class];
    return alloc_in(slab, class, NULL, class->slot_size, *(const uint64_t *)slot);
}

void slab_free(struct slab *slab, void *slot)
{
    struct page *page = page_of(slot);
    struct size_class *class = &slab->classes[page->size_class];
    unsigned number = (unsigned)((uintptr_t)slot % PAGE_BYTES) / class->slot_size;
    uint64_t bit = UINT64_C(1) << number % 64;

    pthread_mutex_lock(&class->lock);
    CHECK(page->taken[number / 64] & bit);
    page->taken[number / 64] &= ~bit;
    ASAN_POISON_MEMORY_REGION(slot, class->slot_size);
    bool was_full = page->live-- == class->slots;
    bool emptied = page->live == 0 && !page->draining;
    if (!page->draining)
        add(&class->free_slots, 1);
    if (was_full)
        list_append(&class->partial, &page->link);
    if (emptied)
        withdraw_page(class, page);
    pthread_mutex_unlock(&class->lock);

    if (emptied)
        arena_drop_page(slab->arena, page_bytes(page));
}

/* In pages; positive if the class is worth draining. */
static double excess(const struct size_class *class, unsigned part)
{
    size_t free_slots = class->free_slots;
    if (free_slots < class->slots)
        return 0;
    return (double)free_slots / class->slots - (double)class->pages / part;
}

static struct page *sparse_page(const struct size_class *class)
{
    struct link *link = class->partial.last;
    struct page *best = CONTAINER_OF(link, struct page, link);
    for (unsigned i = 1; i < DRAIN_CHOICES && (link = link->previous); i++) {
        struct page *page = CONTAINER_OF(link, struct page, link);
        if (page->live < best->live)
            best = page;
    }
    return best;
}

static void start_draining(struct size_class *class, struct drain *drain)
{
    struct page *page = sparse_page(class);
    withdraw_page(class, page);
    page->draining = true;
    drain->page = page;
    drain->count = 0;
    for (unsigned i = 0; i < class->slots; i++)
        if (page->taken[i / 64] >> i % 64 & 1)
            memcpy(&drain->owners[drain->count++], page_bytes(page) + i * class->slot_size,
                   sizeof *drain->owners);
}

bool slab_begin_drain(struct slab *slab, unsigned part, struct drain *drain)
{
    struct size_class *class = NULL;
    double most = 0;
    for (unsigned i = 0; i < slab->class_count; i++) {
        double pages = excess(&slab->classes[i], part);
        if (pages > most) {
            most = pages;
            class = &slab->classes[i];
        }
    }
    if (!class)
        return false;

    pthread_mutex_lock(&class->lock);
    bool worthwhile = excess(class, part) > 0;
    if (worthwhile)
        start_draining(class, drain);
    pthread_mutex_unlock(&class->lock);
    return worthwhile;
}

bool slab_end_drain(struct slab *slab, const struct drain *drain)
{
    struct page *page = drain->page;
    struct size_class *class = &slab->classes[page->size_class];
    pthread_mutex_lock(&class->lock);
    page->draining = false;
    bool emptied = page->live == 0;
    if (!emptied)
        enter_page(class, page);
    pthread_mutex_unlock(&class->lock);

    if (emptied)
        arena_drop_page(slab->arena, page_bytes(page));
    return emptied;
}
