/* The store's housekeeping. Each job does a bounded amount, and says whether more is waiting. */
#include "base/pace.h"
#include "store/disk/context.h"
#include "store/memory/reclaim.h"

enum {
    EXPIRY_BATCH = LEAVERS_MAX, /* timers for each hold of a lock */
    RECLAIM_BATCH = 256,
    COMPACTION_BATCH = 32,
    LOOSE_PART = 8,     /* with memory to spare, this part of a class's slots may stay free */
    HEADROOM_PART = 128 /* of the memory is kept free, so that workers seldom have to evict */
};

static const int64_t HEADROOM_MAX = 64 << 20;
static const double WAIT_MIN = 0.001;
static const double WAIT_MAX = 0.01; /* nobody tells us of a new timer that ends sooner */
static const double GHOST_SWEEP_SECONDS = 0.02;

/* An overdue object of a held origin is looked at less and less often. */
static double next_look(const struct object *object, double now)
{
    double overdue = now - object_deadline(object);
    return overdue < 0 ? object_deadline(object) : now + MIN(MAX(overdue / 4, 0.25), 30);
}

static void expire(struct stay *stay)
{
    struct wheel *wheel = &stay->shard->wheel;
    struct timer *timer;
    for (unsigned i = 0; i < EXPIRY_BATCH && (timer = wheel_ripe(wheel, stay->now)); i++) {
        struct object *object = CONTAINER_OF(timer, struct object, timer);
        if (has_expired(stay->store, object, stay->now)) {
            shard_retire(stay, object);
            continue;
        }
        wheel_remove(timer);
        wheel_add(wheel, timer, next_look(object, stay->now));
        if (object_queue(object) != object->queue)
            ledger_requeue(&stay->store->ledgers, object);
        /* The deadline that the disk's index has is near, and a crash must not make it the true
         * one. */
        if (object->moved_on && object_is_placed(object))
            journal_entry(stay->store->disk, object, false);
        object->moved_on = false;
    }
}

/* Returns when a shard next needs attention. */
static double tend_shards(struct store *store, double now)
{
    bool sweeps_ghosts = now >= store->next_ghost_sweep;
    bool ghosts_wait = false;
    double next = now + WAIT_MAX;
    for (size_t i = 0; i < store->shard_count; i++) {
        struct stay stay;
        shard_enter(&stay, store, &store->shards[i], now);
        expire(&stay);
        if (sweeps_ghosts)
            ghosts_wait |= ghosts_sweep(&stay.shard->ghosts, shard_ghost_bound(store), now);
        double due = wheel_next(&stay.shard->wheel);
        shard_leave(&stay);
        next = MIN(next, due);
        if (due <= now)
            pace_give_way();
    }
    if (sweeps_ghosts && !ghosts_wait)
        store->next_ghost_sweep = now + GHOST_SWEEP_SECONDS;
    return ghosts_wait ? now : next;
}

static int64_t headroom(const struct store *store)
{
    return MIN(store->arena.limit / HEADROOM_PART, HEADROOM_MAX);
}

static bool keep_headroom(struct store *store, double now)
{
    for (unsigned i = 0; i < RECLAIM_BATCH; i++)
        if (arena_room(&store->arena) >= headroom(store) || !reclaim(store, now))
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
    double next = tend_shards(store, now);
    bool expiring = next <= now;
    bool was_short = arena_room(&store->arena) < headroom(store);
    bool busy = keep_headroom(store, now);
    /* In a mass expiry, what moved now would leave a moment later. */
    busy |= expiring || compact(store, now);
    busy |= arena_trim(&store->arena, now);
    if (busy) {
        pace_give_way();
        return 0;
    }
    return was_short ? WAIT_MIN : MAX(next - now, WAIT_MIN);
}
