/* Whether an origin is failing the fetches that would fill the cache. While it is, a policy would
 * see hits and no misses, and what left on its timer could not be had again. Any thread; times are
 * monotonic.
 *
 * An outage begins when fetches for two keys have failed of late, or wait long for an answer. The
 * next good answer ends it. So when only a share of fetches fail, it is on for about that share of
 * the time, and leaves out as many of the hits as the failures hide of the misses. */
#ifndef TTLPROXY_ORIGIN_OUTAGE_H
#define TTLPROXY_ORIGIN_OUTAGE_H

#include <pthread.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stdint.h>

enum {
    OUTAGE_PATIENCE = 1, /* seconds that a fetch may wait for its head */
    OUTAGE_MEMORY = 30,  /* seconds for which a failure is evidence */
    OUTAGE_KEYS = 2,     /* one URL may be to blame itself */
    OUTAGE_BROKEN_KEYS = 16
};

struct outage_note {
    uint64_t key;
    double until; /* 0 if there is none */
};

/* Its members are for this file and outage.c. */
struct outage {
    _Alignas(64) atomic_bool on; /* hits read this line, so it is written only for a change */

    _Alignas(64) pthread_mutex_t lock;
    atomic_uint users;
    double answered;
    double failing_until;
    struct outage_note failed;                     /* the latest that was evidence */
    struct outage_note waiting[OUTAGE_KEYS];       /* the first sent since the last good answer */
    struct outage_note broken[OUTAGE_BROKEN_KEYS]; /* keys that have lately failed */
};

/* An origin's outlasts a reload, so it counts its users. */
struct outage *outage_new(void); /* NULL without memory */
struct outage *outage_hold(struct outage *outage);
void outage_release(struct outage *outage); /* takes NULL */

/* `key` is a hash. Each fetch that is sent must be answered or fail; it may fail after its answer.
 */
void outage_note_sent(struct outage *outage, uint64_t key, double now);
void outage_note_answered(struct outage *outage, uint64_t key, double now);
void outage_note_failed(struct outage *outage, uint64_t key, double sent, double now);

/* Takes account of the time that has passed, and returns whether there is an outage. */
bool outage_review(struct outage *outage, double now);

/* As of the latest call above. */
static inline bool outage_is_on(const struct outage *outage)
{
    return atomic_load_explicit(&outage->on, memory_order_relaxed);
}

#endif
