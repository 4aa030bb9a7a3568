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
    struct shadow_price shadow_price;
    uint64_t requests; /* at the last steering */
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

/* Adds the type's usage to `total`. */
static void steer_type(struct proxy *proxy, size_t index, struct policy_pressure *total, double now)
{
    const struct policy_settings *settings = &proxy->generation->config->types[index].policy;
    uint8_t number = proxy->generation->type_slots[index];
    struct type_slot *slot = proxy->types[number];
    struct store_type_usage usage = store_type_usage(proxy->store, number, now);
    total->size += usage.size;
    total->byte_seconds += usage.byte_seconds;
    total->evictions += usage.evictions;
    total->costly_evictions += usage.costly_evictions;
    total->objects += usage.objects;

    pthread_mutex_lock(&slot->lock);
    slot->pressure = *total;
    slot->pressure.size = usage.size;
    slot->pressure.byte_seconds = usage.byte_seconds;
    slot->pressure.evictions = usage.evictions;
    policy_learn(slot->policy);
    size_t memory =
        policy_memory(slot->policy) + proxy->worker_count * policy_local_memory(slot->policy);
    pthread_mutex_unlock(&slot->lock);

    struct store_claim claim = {type_slot_status(slot).size_goal,
                                settings->target_ohr > 0 || settings->target_bhr > 0};
    store_set_claim(proxy->store, number, claim);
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
                                    .spare_price = maintenance->shadow_price.price};
    uint64_t counters[COUNTER_COUNT] = {0};
    for (size_t i = 0; i < generation->config->type_count; i++) {
        steer_type(proxy, i, &total, now);
        report_sum_counters(proxy, generation->type_slots[i], counters);
    }
    shadow_price_step(&maintenance->shadow_price, &total, counters[COUNT_requests], now);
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
