/* A content type as it runs: its one policy, and each worker's share of the work. */
#ifndef TTLPROXY_PROXY_RUNTIME_TYPE_SLOT_H
#define TTLPROXY_PROXY_RUNTIME_TYPE_SLOT_H

#include <pthread.h>

#include "policy/policy.h"
#include "stats/counters.h"
#include "store/store.h"

struct type_slot {
    char *name;
    size_t charged; /* of the policy's memory, to the store; the control thread's */

    /* The policy's timers as the control thread last saw them, for workers, which may not wait. */
    _Atomic float ttl;
    _Atomic float shallow_ttl;
    _Atomic float least_life;

    pthread_mutex_t lock;
    struct policy *policy;
    struct policy_pressure pressure; /* as the control thread last saw it */
};

/* One worker's, but for the counters. */
struct worker_type {
    _Alignas(64) struct counters counters;
    struct policy_local *local;
    struct type_slot *shared;
    bool gathered; /* since the last fold */
};

/* Both return NULL without memory, and both take it. */
struct type_slot *type_slot_new(const char *name, const struct policy_settings *settings);
void type_slot_free(struct type_slot *slot);
struct worker_type *worker_type_new(struct type_slot *slot);
void worker_type_free(struct worker_type *type);

/* Control thread. Both also bring the slot's timers up to date. */
void type_slot_configure(struct type_slot *slot, const struct policy_settings *settings);
struct policy_status type_slot_status(struct type_slot *slot);

/* Control thread. Tells the store how to hold the objects of the type, whose slot is `number`. */
void type_slot_publish(struct type_slot *slot, struct store *store, uint16_t number);

/* Hands over what was gathered and takes new timers. Unless told to `wait`, it leaves that for
 * later when another thread has the policy. */
void worker_type_fold(struct worker_type *type, bool wait, double now);

#endif
