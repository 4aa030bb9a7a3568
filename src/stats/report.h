/* Everything the daemon says about itself, at one moment. Plain data, filled by the proxy; names
 * are borrowed from it, so a report is used at once, on the control thread. */
#ifndef TTLPROXY_STATS_REPORT_H
#define TTLPROXY_STATS_REPORT_H

#include "config/config.h"
#include "stats/counters.h"
#include "store/disk.h"

/* Each is NAN where it is a ratio of nothing. */
struct ratios {
    double ohr;
    double bhr;
    double normalized_size;
};

/* What the ratios are made from. */
struct sums {
    uint64_t requests;
    uint64_t hits;
    uint64_t bytes_requested;
    uint64_t bytes_hit;
    double byte_seconds;
};

struct traffic {
    uint64_t counters[COUNTER_COUNT];
    struct store_type_usage usage;
    struct ratios recent; /* over about the last minute */
};

struct type_report {
    const char *name; /* with per_origin, as in images@shop */
    const struct type_config *config;
    uint16_t slot; /* stays the same through reloads */
    struct policy_status status;
    struct traffic traffic;
};

struct server_report {
    const char *origin;
    const char *url;
    bool up;
    uint64_t requests;
    uint64_t failures;
};

struct fleet_report {
    bool has_redis;
    bool connected;
    bool caught_up;
    uint64_t backlog;
    uint64_t received;
    uint64_t unpublished;
    uint64_t gaps;
};

struct report {
    double uptime;
    struct store_usage memory;
    uint64_t memory_shortfall;
    struct disk_usage disk; /* zero without a disk tier */
    uint64_t disk_hits;
    uint64_t disk_bytes_hit;
    uint64_t bytes_passed;
    uint64_t bytes_fetched;
    struct traffic total; /* also of types that a reload has removed */
    struct server_report *servers;
    size_t server_count;
    struct latency_sum latency[ANSWER_COUNT];
    uint64_t connections_open;
    uint64_t connections_accepted;
    uint64_t connections_refused;
    uint64_t active_requests;
    uint64_t refused_requests;
    uint64_t limited_requests;
    uint64_t rule_responses;
    struct fleet_report fleet;
    uint64_t purges;
    uint64_t purged_objects;
    uint64_t reloads;
    uint64_t failed_reloads;
    uint64_t dropped_log_lines;
    size_t type_count;
    struct type_report types[];
};

struct sums traffic_sums(const struct traffic *traffic);
struct ratios ratios_since(const struct sums *then, const struct sums *now);

/* The shares of all traffic that origins were spared; NAN before there is any. */
struct offload {
    double requests;
    double bytes;
};

struct offload report_offload(const struct report *report);

void report_free(struct report *report); /* takes NULL */

#endif
