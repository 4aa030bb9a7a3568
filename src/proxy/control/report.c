#include "proxy/control/report.h"

#include <stdlib.h>

#include "base/log.h"
#include "proxy/purge/fleet.h"
#include "proxy/runtime/slots.h"
#include "stats/timeline.h"

static void add_traffic(struct traffic *total, const struct traffic *part)
{
    for (size_t i = 0; i < COUNTER_COUNT; i++)
        total->counters[i] += part->counters[i];
    total->usage.size += part->usage.size;
    total->usage.reserved_size += part->usage.reserved_size;
    total->usage.byte_seconds += part->usage.byte_seconds;
    total->usage.objects += part->usage.objects;
    total->usage.ghosts += part->usage.ghosts;
    total->usage.evictions += part->usage.evictions;
}

/* What a larger `memory` could make up for: nothing, if the type is about at its max_size. */
static uint64_t shortfall_within_cap(const struct type_report *type)
{
    uint64_t cap = type->config->policy.max_size, size = type->traffic.usage.size;
    uint64_t room = cap == 0 ? UINT64_MAX : size < cap - cap / 8 ? cap - size : 0;
    return type->status.memory_shortfall < room ? type->status.memory_shortfall : room;
}

static struct traffic traffic_of(struct proxy *proxy, struct type_slot *slot, double now)
{
    struct traffic traffic = {.usage = store_type_usage(proxy->store, slot->number, now)};
    type_slot_sum_counters(slot, traffic.counters);
    return traffic;
}

static void add_types(struct report *report, struct proxy *proxy, double now)
{
    const struct generation *generation = proxy->generation;
    for (size_t i = 0; i < generation->controller_count; i++) {
        struct type_slot *slot = proxy->types[generation->controllers[i]];
        struct type_report *type = &report->types[report->type_count++];
        *type = (struct type_report){slot->name, generation_type(generation, slot->number),
                                     slot->number, type_slot_status(slot),
                                     traffic_of(proxy, slot, now)};
        add_traffic(&report->total, &type->traffic);
        report->memory_shortfall += shortfall_within_cap(type);
    }
    for (size_t number = 0; number < proxy->type_count; number++) {
        if (proxy->types[number]->in_force)
            continue;
        struct traffic traffic = traffic_of(proxy, proxy->types[number], now);
        add_traffic(&report->total, &traffic);
    }
    timeline_add_recent(proxy->timeline, report);
}

static bool add_servers(struct report *report, const struct generation *generation)
{
    size_t count = 0;
    for (size_t i = 0; i < generation->config->origin_count; i++)
        count += origin_server_count(generation->origins[i]);
    report->servers = calloc(count + 1, sizeof *report->servers);
    for (size_t i = 0; report->servers && i < generation->config->origin_count; i++) {
        for (size_t j = 0; j < origin_server_count(generation->origins[i]); j++) {
            struct server_status status = origin_server_status(generation->origins[i], j);
            report->servers[report->server_count++] =
                (struct server_report){generation->config->origins[i].name, status.url, status.up,
                                       status.requests, status.failures};
        }
    }
    return report->servers != NULL;
}

struct report *proxy_report(struct proxy *proxy, double now)
{
    struct report *report =
        calloc(1, sizeof *report + proxy->generation->controller_count * sizeof *report->types);
    if (!report || !add_servers(report, proxy->generation)) {
        report_free(report);
        return NULL;
    }
    report->uptime = now - proxy->started;
    report->memory = store_usage(proxy->store);
    if (proxy->disk)
        report->disk = disk_usage(proxy->disk);
    for (size_t i = 0; i < proxy->worker_count; i++) {
        const struct proxy_worker *worker = proxy->workers[i];
        for (size_t answer = 0; answer < ANSWER_COUNT; answer++)
            latencies_sum(&worker->latency[answer], &report->latency[answer]);
        report->refused_requests += worker->refused_requests;
        report->limited_requests += worker->limited_requests;
        report->rule_responses += worker->rule_responses;
        report->active_requests += worker->active_requests;
        report->disk_hits += worker->disk_hits;
        report->disk_bytes_hit += worker->disk_bytes_hit;
        report->bytes_passed += worker->bytes_passed;
        report->bytes_fetched += worker->bytes_fetched;
    }
    add_types(report, proxy, now); /* later, so that its hits include all of the disk's */
    report->fleet = fleet_report(proxy);
    report->purges = proxy->purges;
    report->purged_objects = proxy->purged_objects;
    report->dropped_log_lines =
        log_dropped_lines() + (proxy->access_log ? sink_dropped_lines(proxy->access_log) : 0);
    return report;
}

const struct timeline *proxy_timeline(const struct proxy *proxy)
{
    return proxy->timeline;
}

enum curve_result proxy_curve(struct proxy *proxy, struct view type, struct curve *ohr,
                              struct curve *bhr)
{
    int number = slots_find_type(proxy, type);
    if (number < 0 || !proxy->types[number]->in_force)
        return CURVE_NO_SUCH_TYPE;
    struct type_slot *slot = proxy->types[number];
    pthread_mutex_lock(&slot->lock);
    bool ready = policy_curve(slot->policy, ohr, bhr);
    pthread_mutex_unlock(&slot->lock);
    return ready ? CURVE_READY : CURVE_TOO_EARLY;
}
