#include "proxy/control/maintenance.h"

#include <stdlib.h>

#include "base/alarm.h"
#include "proxy/control/report.h"
#include "proxy/runtime/state.h"
#include "stats/timeline.h"

static const double busy_interval = 0.01, idle_interval = 0.1;

/* The time that one turn of steering may take for each worker, and in all. With more news than
 * that, types are steered less often. */
static const double turn_seconds = 0.0002, longest_turn_seconds = 0.002;

/* Origins are looked at in every turn, unless there are hundreds. */
static const double interval_for_origin = 0.0001;

enum {
    QUIET_TYPES_IN_TURN = 8 /* those without news, whose objects still leave */
};

struct maintenance {
    struct proxy *proxy;
    struct alarm maintain;
    struct alarm steer;
    struct alarm record;
    uint64_t requests, bytes;          /* of all types, as of their last steering */
    size_t next_with_news, next_quiet; /* among the generation's controllers */
    double last_news;
    double origins_due;
};

static void on_maintain(void *context)
{
    struct maintenance *maintenance = context;
    alarm_set(&maintenance->maintain, store_maintain(maintenance->proxy->store, clock_monotonic()));
}

void maintenance_hold_failing_origins(struct proxy *proxy, double now)
{
    const struct generation *generation = proxy->generation;
    for (size_t i = 0; i < generation->config->origin_count; i++)
        store_suspend_expiry(proxy->store, generation->origin_slots[i],
                             origin_is_failing(generation->origins[i], now));
}

static void note_requests(struct maintenance *maintenance, struct type_slot *slot)
{
    uint64_t counters[COUNTER_COUNT] = {0};
    type_slot_sum_counters(slot, counters);
    maintenance->requests += counters[COUNT_requests] - slot->requests_seen;
    maintenance->bytes += counters[COUNT_bytes_requested] - slot->bytes_seen;
    slot->requests_seen = counters[COUNT_requests];
    slot->bytes_seen = counters[COUNT_bytes_requested];
}

/* `memory` is the room that all types share. */
static void steer_type(struct maintenance *maintenance, uint16_t number, struct store_usage memory,
                       double now)
{
    struct proxy *proxy = maintenance->proxy;
    struct type_slot *slot = proxy->types[number];
    uint64_t cap = generation_type(proxy->generation, number)->policy.max_size;
    store_enforce_max_size(proxy->store, number, now);
    struct store_type_usage usage = store_type_usage(proxy->store, number, now);
    *slot->news = cap > 0 && usage.size > cap;
    note_requests(maintenance, slot);
    pthread_mutex_lock(&slot->lock);
    slot->pressure = (struct policy_pressure){
        .size = usage.reserved_size,
        .byte_seconds = usage.reserved_byte_seconds,
        .evictions = usage.reserved_evictions,
        .held = usage.size,
        .memory_used = memory.used,
        .memory_limit = memory.limit,
        .request_size = quotient((double)maintenance->bytes, (double)maintenance->requests)};
    policy_learn(slot->policy);
    size_t bytes = sizeof *slot + policy_memory(slot->policy) +
                   slot->share_count * policy_local_memory(slot->policy);
    pthread_mutex_unlock(&slot->lock);

    type_slot_publish(slot, proxy->store);
    if (bytes != slot->charged)
        store_charge(proxy->store, (int64_t)bytes - (int64_t)slot->charged);
    slot->charged = bytes;
}

/* With a disk tier, memory is always full, and it is the disk that policies have to share. */
static struct store_usage room_for_objects(struct proxy *proxy)
{
    if (!proxy->disk)
        return store_usage(proxy->store);
    struct disk_usage disk = disk_usage(proxy->disk);
    return (struct store_usage){disk.limit, (uint64_t)(disk.fullness * (double)disk.limit)};
}

static uint16_t take_next(const struct generation *generation, size_t *cursor)
{
    if (*cursor >= generation->controller_count)
        *cursor = 0;
    return generation->controllers[(*cursor)++];
}

static void on_steer(void *context)
{
    struct maintenance *maintenance = context;
    struct proxy *proxy = maintenance->proxy;
    const struct generation *generation = proxy->generation;
    struct store_usage memory = room_for_objects(proxy);
    double now = clock_monotonic();
    if (now >= maintenance->origins_due) {
        maintenance_hold_failing_origins(proxy, now);
        maintenance->origins_due =
            now + interval_for_origin * (double)generation->config->origin_count;
    }
    for (size_t i = 0; i < QUIET_TYPES_IN_TURN && i < generation->controller_count; i++) {
        uint16_t number = take_next(generation, &maintenance->next_quiet);
        if (!proxy->type_news[number])
            steer_type(maintenance, number, memory, now);
    }

    now = clock_monotonic();
    double end = now + lesser(turn_seconds * (double)proxy->worker_count, longest_turn_seconds);
    for (size_t i = 0; i < generation->controller_count && now < end; i++) {
        uint16_t number = take_next(generation, &maintenance->next_with_news);
        if (!proxy->type_news[number])
            continue;
        steer_type(maintenance, number, memory, now);
        now = maintenance->last_news = clock_monotonic();
    }
    bool busy = now - maintenance->last_news < idle_interval;
    alarm_set(&maintenance->steer, busy ? busy_interval : idle_interval);
}

static void on_record(void *context)
{
    struct maintenance *maintenance = context;
    struct report *report = proxy_report(maintenance->proxy, clock_monotonic());
    if (report)
        timeline_record(maintenance->proxy->timeline, report);
    report_free(report);
    alarm_set(&maintenance->record, TIMELINE_TICK_SECONDS);
}

struct maintenance *maintenance_new(struct proxy *proxy)
{
    struct maintenance *maintenance = calloc(1, sizeof *maintenance);
    if (!maintenance)
        return NULL;
    maintenance->proxy = proxy;
    if (!alarm_init(&maintenance->maintain, proxy->control, on_maintain, maintenance) ||
        !alarm_init(&maintenance->steer, proxy->control, on_steer, maintenance) ||
        !alarm_init(&maintenance->record, proxy->control, on_record, maintenance)) {
        maintenance_free(maintenance);
        return NULL;
    }
    alarm_set(&maintenance->maintain, 0);
    alarm_set(&maintenance->steer, 0);
    alarm_set(&maintenance->record, 0);
    return maintenance;
}

void maintenance_free(struct maintenance *maintenance)
{
    if (!maintenance)
        return;
    alarm_destroy(&maintenance->maintain);
    alarm_destroy(&maintenance->steer);
    alarm_destroy(&maintenance->record);
    free(maintenance);
}
