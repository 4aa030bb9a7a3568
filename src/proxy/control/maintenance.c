#include "proxy/control/maintenance.h"

#include <stdlib.h>

#include "base/alarm.h"
#include "proxy/control/report.h"
#include "proxy/runtime/state.h"
#include "stats/timeline.h"

static const double busy_interval = 0.01, idle_interval = 0.1;

struct maintenance {
    struct proxy *proxy;
    struct alarm maintain;
    struct alarm steer;
    struct alarm record;
    double request_size; /* the mean over all types */
    uint64_t requests;   /* at the last steering */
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

/* `cache` has what is the same for all types. */
static void steer_type(struct proxy *proxy, uint16_t number, const struct policy_pressure *cache,
                       double now)
{
    struct type_slot *slot = proxy->types[number];
    store_enforce_max_size(proxy->store, number, now);
    struct store_type_usage usage = store_type_usage(proxy->store, number, now);
    pthread_mutex_lock(&slot->lock);
    slot->pressure = *cache;
    slot->pressure.size = usage.reserved_size;
    slot->pressure.byte_seconds = usage.reserved_byte_seconds;
    slot->pressure.evictions = usage.reserved_evictions;
    slot->pressure.held = usage.size;
    policy_learn(slot->policy);
    size_t memory =
        policy_memory(slot->policy) + proxy->worker_count * policy_local_memory(slot->policy);
    pthread_mutex_unlock(&slot->lock);

    type_slot_publish(slot, proxy->store, number);
    if (memory != slot->charged)
        store_charge(proxy->store, (int64_t)memory - (int64_t)slot->charged);
    slot->charged = memory;
}

/* With a disk tier, memory is always full, and it is the disk that policies have to share. */
static struct store_usage room_for_objects(struct proxy *proxy)
{
    if (!proxy->disk)
        return store_usage(proxy->store);
    struct disk_usage disk = disk_usage(proxy->disk);
    return (struct store_usage){disk.limit, (uint64_t)(disk.fullness * (double)disk.limit)};
}

static void on_steer(void *context)
{
    struct maintenance *maintenance = context;
    struct proxy *proxy = maintenance->proxy;
    const struct generation *generation = proxy->generation;
    double now = clock_monotonic();
    struct store_usage memory = room_for_objects(proxy);
    struct policy_pressure total = {.memory_used = memory.used,
                                    .memory_limit = memory.limit,
                                    .request_size = maintenance->request_size};
    uint64_t counters[COUNTER_COUNT] = {0};
    for (size_t i = 0; i < generation->config->type_count; i++) {
        steer_type(proxy, generation->type_slots[i], &total, now);
        report_sum_counters(proxy, generation->type_slots[i], counters);
    }
    maintenance->request_size =
        quotient((double)counters[COUNT_bytes_requested], (double)counters[COUNT_requests]);
    maintenance_hold_failing_origins(proxy, now);

    bool busy = counters[COUNT_requests] != maintenance->requests;
    maintenance->requests = counters[COUNT_requests];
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
