/* What all of src/proxy shares: the cache as a whole, and each worker's part of it. A member whose
 * type is not defined here belongs to the file that defines it. */
#ifndef TTLPROXY_PROXY_RUNTIME_STATE_H
#define TTLPROXY_PROXY_RUNTIME_STATE_H

#include <event2/event.h>

#include "base/clock.h"
#include "proxy/runtime/access_log.h"
#include "proxy/runtime/generation.h"
#include "proxy/runtime/sweep.h"
#include "proxy/runtime/type_slot.h"
#include "store/disk.h"
#include "store/hot.h"

struct proxy {
    /* Any thread. */
    struct store *store;
    struct disk *disk; /* NULL without a disk tier */
    struct busy_table *busy_table;
    struct hit_for_miss *hit_for_miss;
    struct limiter *limiter;
    struct barrier *barrier;
    struct purge_intake *purge_intake;
    _Atomic double doubted_before; /* what was received earlier may have missed purges */
    struct sink *access_log;       /* NULL until one is configured */
    char instance[17];             /* tells this process from other ttlproxies in CDN-Loop */
    _Atomic int64_t window_bytes;

    /* By slot. The first two are filled before a generation or an object names the slot. */
    struct type_slot *types[STORE_TYPES];
    uint16_t section_slots[STORE_TYPES]; /* that of `images` for `images@shop`; or else itself */
    atomic_bool type_news[STORE_TYPES];  /* it is due to be steered */

    /* The control thread. A slot is given to a name for as long as the process runs. */
    struct event_base *control;
    struct generation *generation;
    size_t type_count;
    uint16_t types_by_name[2 * STORE_TYPES]; /* a hash table of slots, each plus 1 */
    char *origin_names[STORE_ORIGINS];
    size_t origin_count;
    struct proxy_worker **workers;
    size_t worker_count;
    struct health_checks *health_checks;
    struct fleet *fleet;
    struct maintenance *maintenance;
    struct timeline *timeline;
    struct sweeper sweeper;
    LIST_HEAD(, purge) committing; /* the purges that wait for the disk */
    double started;
    uint64_t purges;
    uint64_t purged_objects;
};

/* Its own thread's, but for the counts, which the control thread reads. */
struct proxy_worker {
    struct proxy *proxy;
    size_t index;
    struct loop loop;
    struct fetcher *fetcher;
    struct hot_keys *hot;
    struct generation_ref *ref; /* for new requests */
    uint64_t requests_begun;

    struct worker_type *types[STORE_TYPES];         /* by slot; see worker_type() */
    const struct policy_local *locals[STORE_TYPES]; /* of temporary shares, to prefetch */
    /* Each share is in one of these, oldest first; a lasting one once a generation names it. */
    struct worker_types new_types; /* made since the last tick */
    struct worker_types gathering_types;
    struct worker_types resting_types;
    size_t temporary_types; /* those that are not lasting */
    struct latencies latency[ANSWER_COUNT];
    _Atomic uint64_t refused_requests;
    _Atomic uint64_t limited_requests;
    _Atomic uint64_t rule_responses;
    _Atomic uint64_t active_requests;
    _Atomic uint64_t disk_hits;
    _Atomic uint64_t disk_bytes_hit;
    _Atomic uint64_t bytes_passed;
    _Atomic uint64_t bytes_fetched;

    struct event *tick; /* folds what was gathered, and hands over log lines */
    bool tick_is_near;
    struct access_log_batch log;

    SLIST_HEAD(, exchange) spare_exchanges;
    size_t spare_count;
    LIST_HEAD(, fetch_driver) drivers;
    LIST_HEAD(, refresh) refreshes;
    uint64_t refresh_bytes;
};

#endif
