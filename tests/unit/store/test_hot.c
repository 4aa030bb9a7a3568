#include "fixture.h"

#include "store/hot.h"

static const double STEP = 0.0001;

struct scene {
    struct store *store;
    struct hot_keys *hot;
    double now;
};

static const struct item popular = {.id = 1, .size = 64 * KB, .keep = HOUR};

static int set_up(void **state)
{
    static struct scene scene;
    scene = (struct scene){.store = new_store(16 * MB), .now = 100};
    scene.hot = hot_keys_new(scene.store);
    *state = &scene;
    return !scene.hot;
}

static int tear_down(void **state)
{
    struct scene *scene = *state;
    hot_keys_free(scene->hot);
    store_free(scene->store);
    return 0;
}

struct answer {
    struct call call; /* first, for the fixture's callbacks */
    uint64_t size;    /* 0: a miss */
    uint16_t flags;
};

static void note_and_renew(void *context, const struct object *object, struct object_state *state)
{
    ((struct answer *)context)->flags = state->freshness.flags;
    renew_residence(context, object, state);
}

static struct answer ask(struct scene *scene, struct item item)
{
    struct key key;
    struct object_meta meta = meta_for(item, &key);
    struct answer answer = {.call = {.item = item, .now = scene->now += STEP}};
    struct store_query query = {meta.key, meta.hash, selects_variant, note_and_renew,
                                .context = &answer};
    enum store_absence absence;
    struct object *object = hot_lookup(scene->hot, &query, scene->now, &absence);
    assert_true(!object || body_is_right(object));
    answer.size = object ? object_size(object) : 0;
    hot_release(scene->hot, object);
    return answer;
}

/* The fixture counts an object's visits in its history. */
static bool add_visits(void *context, const struct object *object, struct object_state *state)
{
    (void)object;
    *(uint64_t *)context += state->residence.history.bits;
    return false;
}

static uint64_t visits_to_store(struct scene *scene, struct item item)
{
    struct key key;
    struct object_meta meta = meta_for(item, &key);
    uint64_t visits = 0;
    store_sweep_key(scene->store, meta.key, meta.hash, add_visits, &visits, scene->now);
    return visits;
}

/* Ends on a hit that the store has not seen. */
static void heat(struct scene *scene, struct item item)
{
    put(scene->store, item, scene->now);
    for (unsigned i = 0; i < 100; i++) {
        uint64_t before = visits_to_store(scene, item);
        assert_int_equal(ask(scene, item).size, item.size);
        if (visits_to_store(scene, item) == before)
            return;
    }
    fail_msg("it never became hot");
}

static void a_hot_key_reaches_the_store_once_in_a_span(void **state)
{
    struct scene *scene = *state;
    heat(scene, popular);
    uint64_t before = visits_to_store(scene, popular);
    for (double end = scene->now + 50 * HOT_SPAN; scene->now < end;)
        assert_int_equal(ask(scene, popular).size, popular.size);
    assert_in_range(visits_to_store(scene, popular) - before, 45, 55);
}

static void every_hit_reaches_the_store_if_hits_are_rare_or_the_timer_is_short(void **state)
{
    struct scene *scene = *state;
    struct item brief = {.id = 2, .size = 1, .keep = 10 * (float)HOT_SPAN};
    put(scene->store, brief, scene->now);
    for (unsigned i = 0; i < 100; i++)
        ask(scene, brief);
    assert_int_equal(visits_to_store(scene, brief), 101);

    put(scene->store, popular, scene->now);
    for (unsigned i = 0; i < 100; i++, scene->now += 2 * HOT_SPAN / HOT_HITS)
        ask(scene, popular);
    assert_int_equal(visits_to_store(scene, popular), 101);
}

static void a_purge_ends_the_copy_at_once(void **state)
{
    struct scene *scene = *state;
    heat(scene, popular);
    purge(scene->store, popular.id, scene->now);
    assert_int_equal(ask(scene, popular).size, 0);
}

static bool make_stale(void *context, const struct object *object, struct object_state *state)
{
    (void)context, (void)object;
    state->freshness.flags |= FRESHNESS_EXPIRED;
    return false;
}

static void a_soft_purge_ends_the_copy_at_once(void **state)
{
    struct scene *scene = *state;
    heat(scene, popular);
    for (struct store_cursor at = {0}; store_sweep(scene->store, &at, make_stale, NULL, 0);)
        continue;
    assert_int_equal(ask(scene, popular).flags, FRESHNESS_EXPIRED);
}

static void a_newer_response_ends_the_copy_at_once(void **state)
{
    struct scene *scene = *state;
    struct item gzip = {.id = 1, .size = 10, .variant = "gzip", .keep = HOUR};
    heat(scene, gzip);
    put(scene->store, popular, scene->now);
    assert_int_equal(ask(scene, gzip).size, popular.size);
}

static void each_variant_of_a_hot_key_goes_to_its_own_requests_and_stays(void **state)
{
    struct scene *scene = *state;
    static const char *const names[] = {"a", "b", "c", "d", "e", "f"};
    struct item items[COUNT_OF(names)];
    for (size_t i = 0; i < COUNT_OF(items); i++) {
        items[i] = (struct item){.id = 1, .size = i + 1, .variant = names[i], .keep = 0.5F};
        put(scene->store, items[i], scene->now);
    }
    struct random random = {1};
    unsigned requests = 0;
    for (double end = scene->now + 2; scene->now < end; requests++) {
        struct item item = items[(size_t)(random_unit(&random) * 5.99)];
        assert_int_equal(ask(scene, item).size, item.size);
    }
    assert_in_range(visits_to_store(scene, items[0]), 1, requests * 3 / 4);
}

static void a_copy_gives_its_memory_back_when_it_cools(void **state)
{
    struct scene *scene = *state;
    heat(scene, popular);
    purge(scene->store, popular.id, scene->now);
    uint64_t held = store_usage(scene->store).used;
    assert_true(hot_keys_expire(scene->hot, scene->now));
    assert_false(hot_keys_expire(scene->hot, scene->now + HOT_SPAN));
    assert_true(store_usage(scene->store).used <= held - popular.size);
}

#define TEST(name) cmocka_unit_test_setup_teardown(name, set_up, tear_down)

int main(void)
{
    const struct CMUnitTest tests[] = {
        TEST(a_hot_key_reaches_the_store_once_in_a_span),
        TEST(every_hit_reaches_the_store_if_hits_are_rare_or_the_timer_is_short),
        TEST(a_purge_ends_the_copy_at_once),
        TEST(a_soft_purge_ends_the_copy_at_once),
        TEST(a_newer_response_ends_the_copy_at_once),
        TEST(each_variant_of_a_hot_key_goes_to_its_own_requests_and_stays),
        TEST(a_copy_gives_its_memory_back_when_it_cools),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
