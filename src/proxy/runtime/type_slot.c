#include "proxy/runtime/type_slot.h"

#include <stdlib.h>

struct type_slot *type_slot_new(const char *name, const struct policy_settings *settings)
{
    struct type_slot *slot = malloc(sizeof *slot);
    if (!slot)
        return NULL;
    *slot = (struct type_slot){
        .name = strdup(name), .lock = PTHREAD_MUTEX_INITIALIZER, .policy = policy_new(settings)};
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

void type_slot_publish(struct type_slot *slot, struct store *store, uint16_t number)
{
    pthread_mutex_lock(&slot->lock);
    struct retention retention = policy_retention(slot->policy);
    store_set_retention(store, number, &retention);
    pthread_mutex_unlock(&slot->lock);
    slot->least_life = (float)retention.least_life;
    type_slot_status(slot);
}

void type_slot_configure(struct type_slot *slot, const struct policy_settings *settings)
{
    pthread_mutex_lock(&slot->lock);
    policy_configure(slot->policy, settings);
    pthread_mutex_unlock(&slot->lock);
    type_slot_status(slot);
}

struct worker_type *worker_type_new(struct type_slot *slot)
{
    struct worker_type *type = aligned_alloc(_Alignof(struct worker_type), sizeof *type);
    if (!type)
        return NULL;
    pthread_mutex_lock(&slot->lock);
    *type = (struct worker_type){.local = policy_local_new(slot->policy), .shared = slot};
    pthread_mutex_unlock(&slot->lock);
    if (type->local)
        return type;
    free(type);
    return NULL;
}

void worker_type_free(struct worker_type *type)
{
    if (type)
        policy_local_free(type->local);
    free(type);
}

void worker_type_fold(struct worker_type *type, bool wait, double now)
{
    struct type_slot *slot = type->shared;
    if (wait)
        pthread_mutex_lock(&slot->lock);
    else if (pthread_mutex_trylock(&slot->lock) != 0)
        return;
    policy_fold(slot->policy, type->local, &slot->pressure, now);
    pthread_mutex_unlock(&slot->lock);
    type->gathered = false;
}
