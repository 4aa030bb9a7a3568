/* Numbered objects whose bodies can be checked from their keys alone. */
#ifndef TTLPROXY_TESTS_STORE_FIXTURE_H
#define TTLPROXY_TESTS_STORE_FIXTURE_H

#include <math.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/param.h>

#include "base/check.h"
#include "base/random.h"
#include "policy/measure/history.h"
#include "store/store.h"

#include <cmocka.h>

enum {
    KB = 1024,
    MB = 1024 * KB,
    HOUR = 3600
};

#define HEAD VIEW("Content-Type: image/webp\r\nCache-Control: max-age=3600\r\n")

/* The same in every run, unless a test needs the daemon's. */
#ifndef KEY_HASH
#define KEY_HASH(id, key) hash_mix((id) + 1)
#endif

struct key {
    char text[40];
};

/* What to store. Zeroed fields are fine, but an object without `keep` is not kept. */
struct item {
    uint64_t id;
    uint64_t size;
    const char *variant;
    float keep;
    float ghost;
    uint16_t origin;
    uint16_t type;
    uint8_t rank;
    bool unknown_length;
    bool true_history; /* as a policy keeps it; otherwise it just counts the requests */
};

/* An insert's or a lookup's dealings with the store's callbacks. */
struct call {
    struct item item;
    double now;
    enum found found;
    struct residence before;
};

static inline struct store *new_store(uint64_t memory)
{
    struct store *store = store_new((struct store_limits){memory, UINT64_MAX});
    CHECK(store);
    return store;
}

/* A type with a floor, whose spare objects may stay for an hour; and one with an exact target. */
static const struct retention FLOOR = {.reservation = RESERVES_ON_TIMER, .least_life = HOUR};
static const struct retention TARGET = {.reservation = RESERVES_ALL};

static inline struct object_meta meta_for(struct item item, struct key *key)
{
    snprintf(key->text, sizeof key->text, "http://example.test/%ju", (uintmax_t)item.id);
    return (struct object_meta){
        .key = view_of(key->text),
        .variant = view_of(item.variant),
        .head = HEAD,
        .hash = KEY_HASH(item.id, view_of(key->text)),
        .status = 200,
        .origin = item.origin,
        .type = item.type,
    };
}

static inline uint64_t id_in(struct view key)
{
    uint64_t id;
    CHECK(view_to_u64(view_skip(key, strlen("http://example.test/")), &id));
    return id;
}

static inline uint64_t id_of(const struct object *object)
{
    return id_in(object_meta(object).key);
}

enum {
    NOISE_PERIOD = 65521
};

/* Some of the body of `id` from `offset`: noise, from a point that depends on the id. */
static inline struct view body_part(uint64_t id, uint64_t offset, uint64_t most)
{
    static _Thread_local char noise[NOISE_PERIOD];
    static _Thread_local bool filled;
    for (size_t i = 0; !filled && i < sizeof noise; i++)
        noise[i] = (char)hash_mix(i);
    filled = true;
    size_t start = (id * 7919 + offset) % NOISE_PERIOD;
    return view_head((struct view){noise + start, NOISE_PERIOD - start}, most);
}

static inline bool range_is_right(const struct object *object, uint64_t offset, uint64_t length)
{
    uint64_t id = id_of(object);
    for (uint64_t end = offset + length; offset < end;) {
        struct view expected = body_part(id, offset, end - offset);
        struct iovec pieces[3];
        size_t count = object_read(object, offset, expected.len, pieces, COUNT_OF(pieces));
        if (count == 0)
            return false;
        for (size_t i = 0; i < count; i++) {
            if (!view_starts_with(expected, (struct view){pieces[i].iov_base, pieces[i].iov_len}))
                return false;
            expected = view_skip(expected, pieces[i].iov_len);
            offset += pieces[i].iov_len;
        }
    }
    return true;
}

static inline bool body_is_right(const struct object *object)
{
    return range_is_right(object, 0, object_size(object));
}

static inline bool fill(struct store *store, struct object *draft, uint64_t size, double now)
{
    while (object_size(draft) < size) {
        uint64_t at = object_size(draft);
        if (!object_append(store, draft, body_part(id_of(draft), at, size - at), now))
            return false;
    }
    return true;
}

/* A complete object, or NULL without memory. */
static inline struct object *build(struct store *store, struct item item, double now)
{
    struct key key;
    struct object_meta meta = meta_for(item, &key);
    struct object *draft =
        object_draft(store, &meta, item.unknown_length ? -1 : (int64_t)item.size, now);
    struct object *object = NULL;
    if (draft && fill(store, draft, item.size, now))
        object = object_finish(store, draft, now);
    object_release(store, draft);
    return object;
}

static inline void set_residence(void *context, enum found found, struct residence *residence)
{
    struct call *call = context;
    call->found = found;
    call->before = *residence;
    struct history history =
        call->item.true_history
            ? history_add(residence->history, call->now - residence->last_request)
            : (struct history){residence->history.bits + 1};
    *residence =
        (struct residence){call->now, call->item.keep, call->item.ghost, history, call->item.rank};
}

static inline struct call put(struct store *store, struct item item, double now)
{
    struct call call = {.item = item, .now = now};
    struct object *object = build(store, item, now);
    if (object)
        store_insert(store, object, &(struct freshness){.received = now}, set_residence, &call,
                     now);
    object_release(store, object);
    return call;
}

/* Stores `count` objects like `item`, numbered from its id. */
static inline void put_many(struct store *store, struct item item, uint64_t count, double now)
{
    for (uint64_t end = item.id + count; item.id < end; item.id++)
        put(store, item, now);
}

static inline bool selects_variant(void *context, struct view variant)
{
    return view_equals(variant, view_of(((struct call *)context)->item.variant));
}

static inline void renew_residence(void *context, const struct object *object,
                                   struct object_state *state)
{
    (void)object;
    if (((struct call *)context)->item.keep > 0)
        set_residence(context, FOUND_OBJECT, &state->residence);
}

/* A lookup, which gives the object the item's timers if that has a `keep`. */
static inline struct object *get(struct store *store, struct item item, double now,
                                 enum store_absence *absence)
{
    struct key key;
    struct object_meta meta = meta_for(item, &key);
    struct call call = {.item = item, .now = now};
    struct store_query query = {meta.key, meta.hash, selects_variant, renew_residence,
                                .context = &call};
    return store_lookup(store, &query, now, absence);
}

static inline bool hit(struct store *store, struct item item, double now)
{
    enum store_absence absence;
    struct object *object = get(store, item, now, &absence);
    CHECK(!object || (id_of(object) == item.id && body_is_right(object)));
    object_release(store, object);
    return object != NULL;
}

static inline uint64_t count_hits(struct store *store, struct item item, uint64_t count, double now)
{
    uint64_t hits = 0;
    for (uint64_t end = item.id + count; item.id < end; item.id++)
        hits += hit(store, item, now);
    return hits;
}

static inline bool remove_any(void *context, const struct object *object,
                              struct object_state *state)
{
    (void)context, (void)object, (void)state;
    return true;
}

static inline void purge(struct store *store, uint64_t id, double now)
{
    struct key key;
    struct object_meta meta = meta_for((struct item){.id = id}, &key);
    store_sweep_key(store, meta.key, meta.hash, remove_any, NULL, now);
}

/* Runs the housekeeping as a daemon would for some seconds; returns the time after them. */
static inline double maintain_for(struct store *store, double now, double seconds)
{
    for (double end = now + seconds; now < end;)
        now += store_maintain(store, now);
    return now;
}

static inline uint64_t log_normal(struct random *random, double median, double sigma)
{
    double radius = sqrt(-2 * log(random_unit(random)));
    return (uint64_t)(median * exp(sigma * radius * cos(2 * M_PI * random_unit(random))));
}

#endif
