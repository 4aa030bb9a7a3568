#include "fixture.h"
#include "store/memory/index.h"

enum {
    ENTRIES = 200000 /* enough to outgrow the table's first mapping */
};

static struct arena arena;
static struct index table;
static struct entry entries[ENTRIES];
static bool present[ENTRIES];

static int set_up(void **state)
{
    (void)state;
    arena_init(&arena, 64 * MB);
    memset(present, 0, sizeof present);
    for (size_t i = 0; i < ENTRIES; i++)
        entries[i].hash = hash_mix(i / 2); /* in pairs, as variants are */
    return !index_init(&table, &arena);
}

static int tear_down(void **state)
{
    (void)state;
    table_free(&table.buckets, &arena);
    return arena.used != 0;
}

static void set_present(size_t i, bool wanted)
{
    size_t buckets = table.bucket_count;
    if (wanted && !present[i])
        index_add(&table, index_chain(&table, entries[i].hash), &entries[i]);
    if (!wanted && present[i])
        index_remove(&table, &entries[i]);
    present[i] = wanted;
    index_fit(&table, &arena);
    assert_in_range(table.bucket_count, buckets - 2, buckets + 1);
}

static void it_agrees_with_a_set_while_growing_and_shrinking_by_small_steps(void **state)
{
    (void)state;
    struct random random = {2};
    const double fullness[] = {0.95, 0.05, 0.6, 0};
    for (size_t phase = 0; phase < COUNT_OF(fullness); phase++) {
        for (size_t i = 0; i < ENTRIES; i++)
            set_present(i, random_unit(&random) < fullness[phase]);
        for (size_t i = 0; i < ENTRIES; i++)
            assert_int_equal(index_find(&table, entries[i].hash, &entries[i]) != NULL, present[i]);
        assert_in_range(arena.used, table.count * 8, table.count * 13 + 8192);
    }
}

static void equal_hashes_stay_newest_first(void **state)
{
    (void)state;
    for (size_t i = 0; i < ENTRIES; i++)
        set_present(i, true);
    for (size_t i = 2000; i < ENTRIES; i++)
        set_present(i, false);
    for (size_t i = 0; i < 2000; i += 2) {
        struct entry *first = *index_chain(&table, entries[i].hash);
        while (first->hash != entries[i].hash)
            first = first->next;
        assert_ptr_equal(first, &entries[i + 1]);
    }
}

enum {
    STEADY = 3000
};

/* Counts the sightings of the steady entries, while `churn` others come or go at each step. */
static void walk(unsigned char *seen, size_t churn)
{
    memset(seen, 0, STEADY);
    uint64_t position = 0;
    size_t changes = 0;
    do {
        for (struct entry *entry = index_walk(&table, &position); entry; entry = entry->next)
            if (entry < entries + STEADY)
                seen[entry - entries]++;
        for (size_t i = 0; i < churn; i++, changes++)
            set_present(STEADY + changes % 20000, changes / 20000 % 2 == 0);
    } while (position != 0);
}

static void a_walk_misses_nothing_however_the_table_changes(void **state)
{
    (void)state;
    unsigned char seen[STEADY];
    for (size_t i = 0; i < STEADY; i++)
        set_present(i, true);
    walk(seen, 0);
    for (size_t i = 0; i < STEADY; i++)
        assert_int_equal(seen[i], 1);
    for (size_t churn = 3; churn < 100; churn *= 3) {
        walk(seen, churn);
        assert_null(memchr(seen, 0, STEADY));
    }
}

#define TEST(name) cmocka_unit_test_setup_teardown(name, set_up, tear_down)

int main(void)
{
    const struct CMUnitTest tests[] = {
        TEST(it_agrees_with_a_set_while_growing_and_shrinking_by_small_steps),
        TEST(equal_hashes_stay_newest_first),
        TEST(a_walk_misses_nothing_however_the_table_changes),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
