#include <sys/mman.h>
#include <unistd.h>

#include "fixture.h"
#include "store/memory/slab.h"

static struct arena arena;
static struct slab slab;

static int set_up(void **state)
{
    (void)state;
    arena_init(&arena, 128 * MB);
    slab_init(&slab, &arena);
    return 0;
}

static int tear_down(void **state)
{
    (void)state;
    arena_destroy(&arena);
    return 0;
}

struct held {
    char *slot;
    size_t size;
    uint64_t owner;
};

static struct view contents(struct held held)
{
    return body_part(held.owner, 0, held.size - sizeof held.owner);
}

static void give_back(struct held *held)
{
    assert_memory_equal(held->slot, &held->owner, sizeof held->owner);
    assert_int_equal(memcmp(held->slot + 8, contents(*held).data, contents(*held).len), 0);
    slab_free(&slab, held->slot);
    held->slot = NULL;
}

static void slots_never_overlap_and_all_memory_comes_back(void **state)
{
    (void)state;
    static struct held held[4000];
    struct random random = {1};
    for (uint64_t step = 0; step < 200000; step++) {
        struct held *one = &held[random_below(&random, COUNT_OF(held))];
        if (one->slot) {
            give_back(one);
            continue;
        }
        size_t size = 8 + log_normal(&random, 600, 1.5) % (PAGE_BYTES - 7);
        *one = (struct held){slab_alloc(&slab, size, step), size, step};
        assert_non_null(one->slot);
        memcpy(one->slot + 8, contents(*one).data, contents(*one).len);
    }
    for (size_t i = 0; i < COUNT_OF(held); i++)
        if (held[i].slot)
            give_back(&held[i]);
    assert_int_equal(arena.used, 0);
}

static void every_size_has_a_class_that_fits(void **state)
{
    (void)state;
    for (size_t size = 160; size <= PAGE_BYTES; size++)
        assert_in_range(slab_round(&slab, size), size, size <= 2048 ? size * 7 / 6 : size * 2);
    for (unsigned i = 0; i < slab.class_count; i++)
        assert_in_range(slab.classes[i].slots, 1, SLOTS_MAX);
}

static void pages_stop_at_the_limit_across_regions(void **state)
{
    (void)state;
    size_t pages = 0;
    for (char *page; (page = arena_take_page(&arena)); pages++)
        assert_ptr_equal(page_bytes(page_of(page + PAGE_BYTES - 1)), page);
    assert_int_equal(pages, 128 * MB / PAGE_COST);
    assert_null(slab_alloc(&slab, 200, 0));
    assert_null(arena_take_block(&arena, 2 * PAGE_COST));
}

static void a_drained_page_names_its_owners_and_takes_no_more(void **state)
{
    (void)state;
    char *slots[64];
    for (size_t i = 0; i < COUNT_OF(slots); i++)
        slots[i] = slab_alloc(&slab, 1024, i);
    struct drain drain;
    assert_false(slab_begin_drain(&slab, 8, &drain));
    for (size_t i = 0; i < COUNT_OF(slots); i++)
        if (i % 16 != 5)
            slab_free(&slab, slots[i]);

    assert_true(slab_begin_drain(&slab, 8, &drain));
    assert_false(slab_end_drain(&slab, &drain));
    assert_true(slab_begin_drain(&slab, 8, &drain));
    assert_int_equal(drain.count, 1);
    char *survivor = slots[drain.owners[0]];
    assert_ptr_equal(page_of(survivor), drain.page);
    assert_ptr_not_equal(page_of(slab_alloc_like(&slab, survivor)), drain.page);
    slab_free(&slab, survivor);
    assert_true(slab_end_drain(&slab, &drain));
    assert_int_equal(arena.used, 3 * PAGE_COST);
}

static void cycle_pages(char **pages, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        pages[i] = arena_take_page(&arena);
        pages[i][0] = 1;
    }
    for (size_t i = 0; i < count; i++)
        arena_drop_page(&arena, pages[i]);
}

static void idle_pages_go_back_to_the_kernel(void **state)
{
    (void)state;
    if (sysconf(_SC_PAGESIZE) > PAGE_BYTES)
        skip();
    char *pages[1000];
    cycle_pages(pages, COUNT_OF(pages));
    for (int tenth = 0; tenth <= 11; tenth++)
        while (arena_trim(&arena, tenth * 0.1))
            continue;

    size_t resident = 0;
    for (size_t i = 0; i < COUNT_OF(pages); i++) {
        unsigned char in_core;
        assert_int_equal(mincore(pages[i], 1, &in_core), 0);
        resident += in_core & 1;
    }
    assert_in_range(resident, 0, 4);
}

static void pages_that_come_and_go_stay_resident(void **state)
{
    (void)state;
    char *pages[500];
    for (int tenth = 0; tenth < 100; tenth++) {
        cycle_pages(pages, COUNT_OF(pages));
        arena_trim(&arena, tenth * 0.1);
    }
    assert_int_equal(arena.pages_returned, 0);
}

static void free_memory_is_poisoned_for_the_sanitizer(void **state)
{
    (void)state;
#ifdef __SANITIZE_ADDRESS__
    char *kept = slab_alloc(&slab, 1000, 0);
    char *freed = slab_alloc(&slab, 1000, 0);
    slab_free(&slab, freed);
    assert_null(__asan_region_is_poisoned(kept, 1000));
    assert_true(__asan_address_is_poisoned(kept + 1000));
    assert_true(__asan_address_is_poisoned(freed));
#else
    skip();
#endif
}

#define TEST(name) cmocka_unit_test_setup_teardown(name, set_up, tear_down)

int main(void)
{
    const struct CMUnitTest tests[] = {
        TEST(slots_never_overlap_and_all_memory_comes_back),
        TEST(every_size_has_a_class_that_fits),
        TEST(pages_stop_at_the_limit_across_regions),
        TEST(a_drained_page_names_its_owners_and_takes_no_more),
        TEST(idle_pages_go_back_to_the_kernel),
        TEST(pages_that_come_and_go_stay_resident),
        TEST(free_memory_is_poisoned_for_the_sanitizer),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
