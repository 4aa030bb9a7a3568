/* The store's housekeeping. Each job does a bounded amount, and says whether more is waiting. */
#include "base/pace.h"
#include "store/memory/reclaim.h"
#include "store/memory/shard.h"

enum {
    EXPIRY_BATCH = DEFERRED_RELEASES_MAX, /* timers for each hold of a lock */
    RECLAIM_BATCH = 256,
    COMPACTION_BATCH = 32,
    RETENTION_BATCH = 8, /* steps of a sweep */
    LOOSE_PART = 8,      /* with memory to spare, this part of a class's slots may stay free */
    HEADROOM_PART = 128  /* of the memory is kept free, so that workers seldom have to evict */
};

static const int64_t HEADROOM_MAX = 64 << 20;
static const double WAIT_MIN = 0.001;
static const double WAIT_MAX = 0.01; /* nobody tells us of a new timer that ends sooner */
static const double GHOST_SWEEP_SECONDS = 0.02;

static void expire(struct locked_shard *locked)
{
    struct wheel *wheel = &locked->shard->wheel;
    struct timer *timer;
    for (unsigned i = 0; i < EXPIRY_BATCH && (timer = wheel_due(wheel, locked->now)); i++) {
        struct object *object = CONTAINER_OF(timer, struct object, timer);
        if (has_expired(locked->store, object, locked->now))
            shard_remove_to_ghost(locked, object);
        else if (!wheel_put_back(wheel, timer, locked->now))
            shard_rank_again(locked, object);
    }
}

/* Returns when a shard next needs attention. */
static double maintain_shards(struct store *store, double now)
{
    bool sweeps_ghosts = now >= store->next_ghost_sweep;
    bool ghosts_wait = false;
    double next = now + WAIT_MAX;
    for (size_t i = 0; i < store->shard_count; i++) {
        struct locked_shard locked;
        shard_lock(&locked, store, &store->shards[i], now);
        expire(&locked);
        if (sweeps_ghosts)
            ghosts_wait |= ghosts_sweep(&locked.shard->ghosts, shard_ghost_bound(store), now);
        double due = wheel_next(&locked.shard->wheel);
        shard_unlock(&locked);
        next = MIN(next, due);
        if (due <= now)
            pace_give_way();
    }
    if (sweeps_ghosts && !ghosts_wait)
        store->next_ghost_sweep = now + GHOST_SWEEP_SECONDS;
    return ghosts_wait ? now : next;
}

static bool keep(void *context, const struct object *object, struct object_state *state)
{
    (void)context, (void)object, (void)state;
    return false;
}

/* Any sweep makes the objects that it keeps follow their type's retention. */
static bool follow_retention(struct store *store, double now)
{
    if (!store->follows_retention && store->retention_changed) {
        store->retention_changed = false;
        store->follows_retention = true;
        store->retention_cursor = (struct store_cursor){0};
    }
    for (unsigned i = 0; i < RETENTION_BATCH && store->follows_retention; i++)
        store->follows_retention = store_sweep(store, &store->retention_cursor, keep, NULL, now);
    return store->follows_retention;
}

static int64_t headroom(const struct store *store)
{
    return MIN(store->arena.limit / HEADROOM_PART, HEADROOM_MAX);
}

static bool keep_headroom(struct store *store, double now)
{
    for (unsigned i = 0; i < RECLAIM_BATCH; i++)
        if (arena_available(&store->arena) >= headroom(store) || !reclaim(store, now))
            return false;
    return true;
}

static bool compact(struct store *store, double now)
{
    for (unsigned i = 0; i < COMPACTION_BATCH; i++)
        if (!reclaim_page(store, LOOSE_PART, now))
            return false;
    return true;
}

double store_maintain(struct store *store, double now)
{
    bool busy = follow_retention(store, now);
    double next = maintain_shards(store, now);
    bool expiring = next <= now;
    bool was_short = arena_available(&store->arena) < headroom(store);
    busy |= keep_headroom(store, now);
    /* In a mass expiry, what moved now would leave a moment later. */
    busy |= expiring || compact(store, now);
    busy |= arena_trim(&store->arena, now);
    if (busy) {
        pace_give_way();
        return 0;
    }
    return was_short ? WAIT_MIN : MAX(next - now, WAIT_MIN);
}
