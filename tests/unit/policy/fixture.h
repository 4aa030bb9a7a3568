/* Seeded traffic through a simulated cache of one type. */
#ifndef TTLPROXY_TESTS_POLICY_FIXTURE_H
#define TTLPROXY_TESTS_POLICY_FIXTURE_H

#include <math.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#include "base/check.h"
#include "base/random.h"
#include "sim/timed_cache.h"

#define WEEK (7 * 86400.0)
#define SETTINGS(...) ((struct policy_settings){.max_ttl = WEEK, .stages = 2, __VA_ARGS__})
#define assert_near(value, expected, tolerance) assert_float_equal(value, expected, tolerance)

static const enum policy_kind STEERED_KINDS[] = {POLICY_F_TTL, POLICY_D_TTL, POLICY_STAGED,
                                                 POLICY_PRICED};
#define STEERED_KIND_COUNT COUNT_OF(STEERED_KINDS)

enum {
    POPULAR_OBJECTS = 2000,
    FIRST_NEW_OBJECT = 2 * POPULAR_OBJECTS
};

/* A test may change any of the traffic between two runs. */
struct world {
    struct sim_cache *cache;
    struct random random;
    double now;
    uint32_t new_objects;

    double gap;           /* between requests, on average */
    double new_share;     /* of requests that are for objects never asked for again */
    double stale_share;   /* of requests that cannot use a resident object */
    uint32_t popular_set; /* 0 or 1 */
    uint32_t loop;        /* if not 0, so many objects are asked for in turn */
};

struct outcome {
    double ohr;
    double bhr;
    double size; /* mean */
    double normalized_size;
    double reserved; /* mean */
};

static inline struct world world_new(struct policy_settings settings, uint64_t memory)
{
    struct world world = {.cache = timed_cache_new(&settings, 1, memory), .gap = 0.01};
    assert_non_null(world.cache);
    return world;
}

static inline void world_free(struct world *world)
{
    world->cache->free(world->cache);
}

static inline struct policy *world_policy(const struct world *world)
{
    return (struct policy *)timed_cache_policy(world->cache, 0);
}

static inline struct policy_status world_status(const struct world *world)
{
    return policy_status(world_policy(world));
}

/* From 1 to 64 KiB. */
static inline uint64_t size_of(uint32_t object)
{
    return 1024U << hash_mix(object + 77) % 7;
}

/* Zipf's law, with an exponent of 1. */
static inline uint32_t popular_object(struct random *random)
{
    return (uint32_t)pow(POPULAR_OBJECTS, random_unit(random));
}

static inline uint32_t next_object(struct world *world, int turn)
{
    if (world->loop)
        return (uint32_t)turn % world->loop;
    if (random_unit(&world->random) < world->new_share)
        return FIRST_NEW_OBJECT + world->new_objects++;
    return world->popular_set * POPULAR_OBJECTS + popular_object(&world->random);
}

static inline bool ask(struct world *world, uint32_t object, uint64_t size)
{
    struct sim_request request = {.time = world->now, .size = size, .object = object};
    bool valid = random_unit(&world->random) >= world->stale_share;
    return world->cache->request(world->cache, &request, valid) && valid;
}

static inline struct outcome run(struct world *world, int requests)
{
    double start = world->now;
    double held = -world->cache->usage.byte_seconds;
    double reserved = -world->cache->usage.reserved_byte_seconds;
    double hits = 0, bytes = 0, bytes_hit = 0;
    for (int turn = 0; turn < requests; turn++) {
        world->now -= world->gap * log(random_unit(&world->random));
        uint32_t object = next_object(world, turn);
        bool hit = ask(world, object, size_of(object));
        hits += hit;
        bytes += (double)size_of(object);
        bytes_hit += hit ? (double)size_of(object) : 0;
    }
    held += world->cache->usage.byte_seconds;
    reserved += world->cache->usage.reserved_byte_seconds;
    return (struct outcome){hits / requests, bytes_hit / bytes, held / (world->now - start),
                            held / bytes, reserved / (world->now - start)};
}

/* Requests until a thousand in a row are within `tolerance` of the OHR target. */
static inline int requests_to_reach(struct world *world, double target, double tolerance)
{
    int requests = 1000;
    while (fabs(run(world, 1000).ohr - target) > tolerance && requests < 1000000)
        requests += 1000;
    return requests;
}

/* The second of two runs on a new cache, where a fifth of the requests are for new objects. */
static inline struct outcome settled(struct policy_settings settings, uint64_t memory)
{
    struct world world = world_new(settings, memory);
    world.new_share = 0.2;
    run(&world, 50000);
    struct outcome outcome = run(&world, 50000);
    world_free(&world);
    return outcome;
}

#endif
