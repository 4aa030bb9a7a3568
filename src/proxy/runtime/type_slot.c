#include "proxy/runtime/type_slot.h"

#include <stdlib.h>

/* A slot is in demand once it has needed this many shares in so many seconds. */
static const unsigned demand_shares = 8;
static const double demand_seconds = 10;

struct type_slot *type_slot_new(const char *name, uint16_t number, atomic_bool *news,
                                const struct policy_settings *settings)
{
    struct type_slot *slot = malloc(sizeof *slot);
    if (!slot)
        return NULL;
    *slot = (struct type_slot){.name = strdup(name),
                               .number = number,
                               .news = news,
                               .lock = PTHREAD_MUTEX_INITIALIZER,
                               .policy = policy_new(settings)};
    if (slot->name && slot->policy)
        return slot;
    type_slot_free(slot);
    return NULL;
}

void type_slot_free(struct type_slot *slot)
{
    if (!slot)
        return;
    if (slot->policy)
        policy_free(slot->policy);
    free(slot->name);
    free(slot);
}

struct policy_status type_slot_status(struct type_slot *slot)
{
    pthread_mutex_lock(&slot->lock);
    struct policy_status status = policy_status(slot->policy);
    pthread_mutex_unlock(&slot->lock);
    slot->ttl = (float)status.ttl;
    slot->shallow_ttl = (float)status.shallow_ttl;
    return status;
}

void type_slot_publish(struct type_slot *slot, struct store *store)
{
    pthread_mutex_lock(&slot->lock);
    struct retention retention = policy_retention(slot->policy);
    store_set_retention(store, slot->number, &retention);
    pthread_mutex_unlock(&slot->lock);
    slot->least_life = (float)retention.least_life;
    type_slot_status(slot);
}

void type_slot_configure(struct type_slot *slot, const struct policy_settings *settings)
{
    pthread_mutex_lock(&slot->lock);
    policy_configure(slot->policy, settings);
    pthread_mutex_unlock(&slot->lock);
    *slot->news = true;
    type_slot_status(slot);
}

void type_slot_sum_counters(struct type_slot *slot, uint64_t sum[COUNTER_COUNT])
{
    const struct worker_type *type;
    pthread_mutex_lock(&slot->lock);
    for (size_t i = 0; i < COUNTER_COUNT; i++)
        sum[i] += slot->counted[i];
    LIST_FOREACH (type, &slot->shares, sibling)
        counters_sum(&type->counters, sum);
    pthread_mutex_unlock(&slot->lock);
}

void type_slot_fold_all(struct type_slot *slot, double now)
{
    struct worker_type *type;
    LIST_FOREACH (type, &slot->shares, sibling)
        worker_type_fold(type, true, now);
}

static void join(struct worker_type *type, struct type_slot *slot, double now)
{
    if (now - slot->recent_since > demand_seconds) {
        slot->recent_since = now;
        slot->recent_shares = 0;
    }
    type->in_demand = ++slot->recent_shares > demand_shares;
    LIST_INSERT_HEAD(&slot->shares, type, sibling);
    slot->share_count++;
    policy_fold(slot->policy, type->local, &slot->pressure, now); /* for the utility table */
}

struct worker_type *worker_type_new(struct type_slot *slot, double now)
{
    struct worker_type *type = aligned_alloc(_Alignof(struct worker_type), sizeof *type);
    if (!type)
        return NULL;
    pthread_mutex_lock(&slot->lock);
    *type = (struct worker_type){.local = policy_local_new(slot->policy), .shared = slot};
    if (type->local)
        join(type, slot, now);
    pthread_mutex_unlock(&slot->lock);
    if (type->local)
        return type;
    free(type);
    return NULL;
}

void worker_type_free(struct worker_type *type)
{
    struct type_slot *slot = type->shared;
    pthread_mutex_lock(&slot->lock);
    counters_sum(&type->counters, slot->counted);
    LIST_REMOVE(type, sibling);
    slot->share_count--;
    pthread_mutex_unlock(&slot->lock);
    *slot->news = true;
    policy_local_free(type->local);
    free(type);
}

bool worker_type_fold(struct worker_type *type, bool wait, double now)
{
    struct type_slot *slot = type->shared;
    if (wait)
        pthread_mutex_lock(&slot->lock);
    else if (pthread_mutex_trylock(&slot->lock) != 0)
        return false;
    policy_fold(slot->policy, type->local, &slot->pressure, now);
    pthread_mutex_unlock(&slot->lock);
    if (type->gathered > 0 && !*slot->news)
        *slot->news = true;
    type->gathered = 0;
    return true;
}
