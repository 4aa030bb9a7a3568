#include "store/memory/ghosts.h"

#include <math.h>
#include <sys/param.h>

#include "base/hash.h"

enum {
    TICKS_PER_SECOND = 1 << 16,
    TIMER_SHIFT = 15, /* a timer is a float without its sign and its lowest bits */
    VICTIM_CHOICES = 8,
    SWEEP_LOOKS = 1024,
    SWEEP_REMOVALS = 128,
};

/* A link is a ghost's number, or NONE, in the low bits of a word. */
static const unsigned LINK_BITS = 32 - GHOST_SHARD_BITS;
static const uint32_t NONE = UINT32_MAX >> GHOST_SHARD_BITS;

/* After a reboot, a restored ghost's last request is before the clock's zero. */
static const double FIRST_SECOND = -0x1p27;
static const double LAST_TICK = 0x1p46 - 1;

struct ghost {
    uint32_t fingerprint;
    uint32_t next; /* a link, below its key's shard bits */
    uint64_t last_request : 46;
    uint64_t type : 13;
    uint64_t rank : 5;
    struct history history;
    uint16_t keep;
    uint16_t ghost;
};

_Static_assert(sizeof(struct ghost) + sizeof(uint32_t) == GHOST_COST, "a ghost and a bucket");

_Static_assert(STORE_TYPES <= 1 << 13 && RANK_COUNT <= 1 << 5, "a ghost's fields");

static uint16_t pack_timer(float seconds)
{
    uint32_t bits = 0;
    if (seconds > 0)
        memcpy(&bits, &seconds, sizeof bits);
    return (uint16_t)howmany(bits, 1U << TIMER_SHIFT);
}

static float unpack_timer(uint16_t packed)
{
    uint32_t bits = (uint32_t)packed << TIMER_SHIFT;
    float seconds;
    memcpy(&seconds, &bits, sizeof seconds);
    return seconds;
}

static double last_request_of(const struct ghost *ghost)
{
    return FIRST_SECOND + (double)ghost->last_request / TICKS_PER_SECOND;
}

static double end_of(const struct ghost *ghost)
{
    return last_request_of(ghost) + unpack_timer(ghost->ghost);
}

static struct ghost *item(const struct ghosts *ghosts, uint32_t number)
{
    return (struct ghost *)ghosts->items.items + number;
}

static uint32_t *bucket(const struct ghosts *ghosts, size_t number)
{
    return (uint32_t *)ghosts->buckets.items + number;
}

static uint32_t *chain(const struct ghosts *ghosts, uint32_t fingerprint)
{
    return bucket(ghosts, bucket_of(fingerprint, ghosts->bucket_count));
}

static uint32_t linked(const uint32_t *link)
{
    return *link & NONE;
}

static void set_link(uint32_t *link, uint32_t number)
{
    *link = (*link & ~NONE) | number;
}

/* The link to the ghost with this fingerprint, or else the one that ends its chain. */
static uint32_t *referrer(const struct ghosts *ghosts, uint32_t fingerprint)
{
    uint32_t *at = chain(ghosts, fingerprint);
    while (linked(at) != NONE && item(ghosts, linked(at))->fingerprint != fingerprint)
        at = &item(ghosts, linked(at))->next;
    return at;
}

static uint32_t find(const struct ghosts *ghosts, uint64_t identity)
{
    return ghosts->count ? linked(referrer(ghosts, (uint32_t)identity)) : NONE;
}

static void link_item(struct ghosts *ghosts, uint32_t number)
{
    uint32_t *head = chain(ghosts, item(ghosts, number)->fingerprint);
    set_link(&item(ghosts, number)->next, *head);
    *head = number;
}

static void refile_bucket(struct ghosts *ghosts, size_t number)
{
    uint32_t next = *bucket(ghosts, number);
    *bucket(ghosts, number) = NONE;
    while (next != NONE) {
        uint32_t moving = next;
        next = linked(&item(ghosts, moving)->next);
        link_item(ghosts, moving);
    }
}

static bool size_tables(struct ghosts *ghosts, size_t items, size_t buckets)
{
    struct arena *arena = ghosts->types->arena;
    return table_resize(&ghosts->items, arena, items * sizeof(struct ghost)) &&
           table_resize(&ghosts->buckets, arena, buckets * sizeof(uint32_t));
}

/* There are one to two ghosts for each bucket. */
static bool grow(struct ghosts *ghosts)
{
    bool splits = ghosts->count >= 2 * (size_t)ghosts->bucket_count;
    if (!size_tables(ghosts, ghosts->count + 1, ghosts->bucket_count + splits))
        return false;
    if (splits) {
        *bucket(ghosts, ghosts->bucket_count++) = NONE;
        if (ghosts->bucket_count > 1)
            refile_bucket(ghosts, bucket_parent(ghosts->bucket_count));
    }
    return true;
}

/* The last item fills the hole. */
static void remove_item(struct ghosts *ghosts, uint32_t number)
{
    struct ghost *hole = item(ghosts, number);
    type_held(ghosts->types, hole->type)->ghosts--;
    set_link(referrer(ghosts, hole->fingerprint), linked(&hole->next));
    if (number != --ghosts->count) {
        *hole = *item(ghosts, ghosts->count);
        set_link(referrer(ghosts, hole->fingerprint), number);
    }
    ghosts->hand = MIN(ghosts->hand, ghosts->count);
    if (ghosts->bucket_count > MAX(ghosts->count, 1))
        refile_bucket(ghosts, --ghosts->bucket_count);
    size_tables(ghosts, ghosts->count, ghosts->bucket_count);
}

/* Of a few drawn at random: the oldest of the type that has most, so that a flood pays for itself.
 */
static uint32_t choose_victim(struct ghosts *ghosts)
{
    uint32_t victim = 0;
    uint64_t most = 0;
    uint16_t type = 0;
    for (unsigned i = 0; i < VICTIM_CHOICES; i++) {
        uint32_t number = (uint32_t)(hash_mix(++ghosts->draws) % ghosts->count);
        const struct ghost *ghost = item(ghosts, number);
        uint64_t crowd = type_held(ghosts->types, ghost->type)->ghosts;
        bool is_peer = i > 0 && ghost->type == type;
        if (is_peer ? ghost->last_request < item(ghosts, victim)->last_request : crowd > most) {
            victim = number;
            most = crowd;
            type = ghost->type;
        }
    }
    return victim;
}

void ghosts_add(struct ghosts *ghosts, const struct ghost_record *record, size_t bound)
{
    const struct residence *residence = &record->residence;
    uint32_t old = find(ghosts, record->fingerprint);
    if (old == NONE && ghosts->count > 0 && ghosts->count >= MIN(bound, NONE - 1))
        old = choose_victim(ghosts);
    if (old != NONE)
        remove_item(ghosts, old);
    if (bound == 0 || !grow(ghosts))
        return;

    struct ghost *ghost = item(ghosts, ghosts->count);
    double ticks = (residence->last_request - FIRST_SECOND) * TICKS_PER_SECOND;
    *ghost = (struct ghost){
        .fingerprint = record->fingerprint,
        .next = (uint32_t)record->shard_bits << LINK_BITS,
        .last_request = (uint64_t)fmin(fmax(ticks, 0), LAST_TICK),
        .type = record->type,
        .rank = residence->rank,
        .history = residence->history,
        .keep = pack_timer(residence->keep),
        .ghost = pack_timer(residence->ghost),
    };
    link_item(ghosts, ghosts->count++);
    type_held(ghosts->types, record->type)->ghosts++;
    ghosts->earliest = MIN(ghosts->earliest, end_of(ghost));
    ghosts->earliest_seen = MIN(ghosts->earliest_seen, end_of(ghost));
}

struct ghost_record ghosts_record(const struct ghosts *ghosts, uint32_t number)
{
    const struct ghost *ghost = item(ghosts, number);
    return (struct ghost_record){
        .fingerprint = ghost->fingerprint,
        .shard_bits = (uint8_t)(ghost->next >> LINK_BITS),
        .type = ghost->type,
        .residence = {.last_request = last_request_of(ghost),
                      .keep = unpack_timer(ghost->keep),
                      .ghost = unpack_timer(ghost->ghost),
                      .history = ghost->history,
                      .rank = ghost->rank},
    };
}

bool ghosts_read(const struct ghosts *ghosts, uint64_t identity, struct residence *residence,
                 double now)
{
    uint32_t number = find(ghosts, identity);
    if (number == NONE || now >= end_of(item(ghosts, number)))
        return false;
    *residence = ghosts_record(ghosts, number).residence;
    return true;
}

bool ghosts_take(struct ghosts *ghosts, uint64_t identity, struct residence *residence, double now)
{
    bool alive = ghosts_read(ghosts, identity, residence, now);
    uint32_t number = find(ghosts, identity);
    if (number != NONE)
        remove_item(ghosts, number);
    return alive;
}

/* The hand runs downwards, so that the item which fills a hole is never carried past it unseen. */
static unsigned remove_ended(struct ghosts *ghosts, double now)
{
    if (ghosts->hand == 0) {
        ghosts->hand = ghosts->count;
        ghosts->earliest_seen = INFINITY;
    }
    unsigned removed = 0;
    for (unsigned i = 0; i < SWEEP_LOOKS && removed < SWEEP_REMOVALS && ghosts->hand > 0; i++) {
        double end = end_of(item(ghosts, --ghosts->hand));
        if (end <= now) {
            remove_item(ghosts, ghosts->hand);
            removed++;
        } else {
            ghosts->earliest_seen = MIN(ghosts->earliest_seen, end);
        }
    }
    if (ghosts->hand == 0)
        ghosts->earliest = ghosts->earliest_seen;
    return removed;
}

bool ghosts_sweep(struct ghosts *ghosts, size_t bound, double now)
{
    unsigned removed = now >= ghosts->earliest ? remove_ended(ghosts, now) : 0;
    for (; removed < SWEEP_REMOVALS && ghosts->count > bound; removed++)
        remove_item(ghosts, choose_victim(ghosts));
    return removed == SWEEP_REMOVALS;
}

void ghosts_free(struct ghosts *ghosts)
{
    table_free(&ghosts->items, ghosts->types->arena);
    table_free(&ghosts->buckets, ghosts->types->arena);
}
