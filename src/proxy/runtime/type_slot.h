/* A content type as it runs, or with per_origin one origin's part of it: its one policy, and each
 * worker's share of the work. A slot's lock may be taken under a shard's, so nothing that looks
 * up or evicts objects is called while it is held. */
#ifndef TTLPROXY_PROXY_RUNTIME_TYPE_SLOT_H
#define TTLPROXY_PROXY_RUNTIME_TYPE_SLOT_H

#include <pthread.h>
#include <sys/queue.h>

#include "policy/policy.h"
#include "stats/counters.h"
#include "store/store.h"

struct type_slot {
    char *name;
    uint16_t number;
    atomic_bool *news; /* set when there is something new to steer it by */

    /* The control thread's. */
    bool in_force;                      /* the running generation has it among its controllers */
    size_t charged;                     /* of its memory, to the store */
    uint64_t requests_seen, bytes_seen; /* when it was last steered */

    /* The policy's timers as the control thread last saw them, for workers, which may not wait. */
    _Atomic float ttl;
    _Atomic float shallow_ttl;
    _Atomic float least_life;

    pthread_mutex_t lock; /* for the rest */
    struct policy *policy;
    struct policy_pressure pressure; /* as the control thread last saw it */
    LIST_HEAD(, worker_type) shares;
    size_t share_count;
    uint64_t counted[COUNTER_COUNT]; /* by shares that have gone */
    unsigned recent_shares;          /* how many were made */
    double recent_since;             /* since this time */
};

/* A share: one worker's, but for the counters and `sibling`. */
struct worker_type {
    _Alignas(64) struct counters counters;
    struct policy_local *local;
    unsigned gathered; /* requests since the last fold */
    bool resting;      /* the worker's tick is not due to fold it */
    bool lasting;      /* it stays for as long as its worker */
    bool in_demand;    /* its slot has needed many of late, so it is worth keeping for a while */
    struct type_slot *shared;
    double rests_since;
    TAILQ_ENTRY(worker_type) link;
    LIST_ENTRY(worker_type) sibling;
};

TAILQ_HEAD(worker_types, worker_type);

/* NULL without memory. Borrows `news`. */
struct type_slot *type_slot_new(const char *name, uint16_t number, atomic_bool *news,
                                const struct policy_settings *settings);
void type_slot_free(struct type_slot *slot); /* once it has no share; takes NULL */

/* Control thread. Both also bring the slot's timers up to date. */
void type_slot_configure(struct type_slot *slot, const struct policy_settings *settings);
struct policy_status type_slot_status(struct type_slot *slot);

/* Control thread. Tells the store how to hold the type's objects. */
void type_slot_publish(struct type_slot *slot, struct store *store);

/* Any thread. Adds what all workers have counted to `sum`. */
void type_slot_sum_counters(struct type_slot *slot, uint64_t sum[COUNTER_COUNT]);

/* Folds every worker's share. Only while no worker runs. */
void type_slot_fold_all(struct type_slot *slot, double now);

/* NULL without memory. */
struct worker_type *worker_type_new(struct type_slot *slot, double now);

/* Leaves its counts with the slot. What it has gathered since its last fold is lost. */
void worker_type_free(struct worker_type *type);

/* Hands over what was gathered and takes new timers. Unless told to `wait`, it returns false and
 * leaves that for later when another thread has the policy. */
bool worker_type_fold(struct worker_type *type, bool wait, double now);

#endif
