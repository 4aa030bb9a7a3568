/* The generic cell rate algorithm: a client's whole state is the time at which its burst will be
 * full again. A newcomer to a full set takes the place of the entry with the earliest such time,
 * and the set remembers the latest that it has dropped. A client with no entry starts from there.
 */
#include "proxy/runtime/limiter.h"

#include <math.h>
#include <pthread.h>
#include <stdlib.h>

#include "base/hash.h"
#include "proxy/route/matched_rules.h"

enum {
    SET_COUNT = 16384,
    WAYS = 7,
    LOCK_COUNT = 64
};

struct entry {
    uint64_t client;
    double full_at;
};

struct set {
    struct entry entries[WAYS];
    double dropped_full_at;
};

struct limiter {
    pthread_mutex_t locks[LOCK_COUNT];
    struct set sets[SET_COUNT];
};

struct limiter *limiter_new(void)
{
    struct limiter *limiter = calloc(1, sizeof *limiter);
    for (size_t i = 0; limiter && i < LOCK_COUNT; i++)
        pthread_mutex_init(&limiter->locks[i], NULL);
    return limiter;
}

static uint64_t identify(const struct rule_config *rule, const union address *address)
{
    uint64_t parts[3] = {hash_keyed(view_of(rule->name))};
    if (address->any.sa_family == AF_INET)
        memcpy(&parts[1], &address->v4.sin_addr, 4);
    else if (IN6_IS_ADDR_V4MAPPED(&address->v6.sin6_addr))
        memcpy(&parts[1], &address->v6.sin6_addr.s6_addr[12], 4);
    else
        memcpy(&parts[2], &address->v6.sin6_addr, 8);
    return hash_keyed((struct view){(const char *)parts, sizeof parts});
}

/* The client's own, or else the one to give up. */
static struct entry *find_entry(struct set *set, uint64_t client)
{
    struct entry *earliest = set->entries;
    for (struct entry *entry = set->entries; entry < set->entries + WAYS; entry++) {
        if (entry->client == client)
            return entry;
        if (entry->full_at < earliest->full_at)
            earliest = entry;
    }
    return earliest;
}

static double take(struct set *set, uint64_t client, const struct rule_config *rule, double now)
{
    double interval = 1 / rule->rate_limit, depth = interval * rule->rate_burst;
    struct entry *entry = find_entry(set, client);
    bool known = entry->client == client;
    /* No more than a whole burst is owed, though it was run up under a slower limit. */
    double owed = fmin(fmax((known ? entry->full_at : set->dropped_full_at) - now, 0), depth);
    double wait = owed + interval - depth;
    bool passes = wait < interval / 1000; /* sums of intervals are not exact */
    if (!known)
        set->dropped_full_at = fmax(set->dropped_full_at, entry->full_at);
    *entry = (struct entry){client, now + owed + (passes ? interval : 0)};
    return passes ? 0 : wait;
}

double limiter_take(struct limiter *limiter, const struct rule_config *rule,
                    const union address *address, double now)
{
    uint64_t client = identify(rule, address);
    size_t index = client % SET_COUNT;
    pthread_mutex_lock(&limiter->locks[index % LOCK_COUNT]);
    double wait = take(&limiter->sets[index], client, rule, now);
    pthread_mutex_unlock(&limiter->locks[index % LOCK_COUNT]);
    return wait;
}

double limiter_take_all(struct limiter *limiter, struct view rules, const union address *address,
                        double now)
{
    double wait = 0;
    for (const struct rule_config *rule; wait == 0 && (rule = rules_next(&rules));)
        if (rule->rate_limit > 0)
            wait = limiter_take(limiter, rule, address, now);
    return wait;
}
