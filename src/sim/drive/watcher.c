#include "sim/drive/watcher.h"

#include <stdlib.h>

#include "base/log.h"
#include "sim/drive/client.h"
#include "sim/output.h"

enum {
    STATS_SIZE_MAX = 16 << 20
};

struct watcher {
    struct event_base *base;
    struct address_text host;
    struct client_settings settings;
    struct client *client;
    struct buffer body;
    json_t *first;
    watcher_done_fn *done;
    void *owner;
};

/* 0 for null, and for whatever is missing. */
static double number_in(const json_t *object, const char *key)
{
    return json_number_value(json_object_get(object, key));
}

static double growth_of(const json_t *from, const json_t *to, const char *key)
{
    return number_in(to, key) - number_in(from, key);
}

static double byte_seconds_in(const json_t *total)
{
    return number_in(total, "normalized_size_seconds") * number_in(total, "bytes_requested");
}

static double sum_over_types(const json_t *stats, const char *key)
{
    json_t *type;
    const char *name;
    double sum = 0;
    json_object_foreach (json_object_get(stats, "types"), name, type)
        sum += number_in(type, key);
    return sum;
}

static const json_t *busiest_type(const json_t *first, const json_t *stats)
{
    json_t *type, *busiest = NULL;
    const char *name;
    double most = -1;
    json_object_foreach (json_object_get(stats, "types"), name, type) {
        double requests =
            growth_of(json_object_get(json_object_get(first, "types"), name), type, "requests");
        if (requests > most) {
            most = requests;
            busiest = type;
        }
    }
    return busiest;
}

static struct proxy_figures figures_between(const json_t *first, const json_t *stats)
{
    const json_t *from = json_object_get(first, "total"), *to = json_object_get(stats, "total");
    const json_t *type = busiest_type(first, stats), *target = json_object_get(type, "target");
    const json_t *least = json_object_get(type, "floor");
    return (struct proxy_figures){
        .counts = {(uint64_t)growth_of(from, to, "requests"), (uint64_t)growth_of(from, to, "hits"),
                   growth_of(from, to, "bytes_requested"), growth_of(from, to, "bytes_hit")},
        .mean_size = ratio_of(byte_seconds_in(to) - byte_seconds_in(from),
                              growth_of(first, stats, "uptime_seconds")),
        .size = number_in(to, "size_bytes"),
        .reserved = sum_over_types(stats, "reserved_bytes"),
        .spare = sum_over_types(stats, "spare_bytes"),
        .memory_used = number_in(json_object_get(stats, "memory"), "used_bytes"),
        .target = target_of(&(struct policy_settings){.target_ohr = number_in(target, "ohr"),
                                                      .target_bhr = number_in(target, "bhr"),
                                                      .min_ohr = number_in(least, "ohr"),
                                                      .min_bhr = number_in(least, "bhr")}),
        .ttl = number_in(type, "ttl_seconds"),
    };
}

static bool on_body(void *owner, struct view bytes)
{
    struct watcher *watcher = owner;
    buffer_add(&watcher->body, bytes);
    return watcher->body.len <= STATS_SIZE_MAX;
}

static void on_done(void *owner, enum client_result result, const char *problem)
{
    struct watcher *watcher = owner;
    json_t *stats = result == CLIENT_OK ? json_loads(buffer_text(&watcher->body), 0, NULL) : NULL;
    if (json_is_object(json_object_get(stats, "total"))) {
        if (!watcher->first)
            watcher->first = json_incref(stats);
        struct proxy_figures figures = figures_between(watcher->first, stats);
        watcher->done(watcher->owner, &figures);
    } else {
        log_error("GET /stats: %s", problem ? problem : "the answer is not ttlproxy's statistics");
        watcher->done(watcher->owner, NULL);
    }
    json_decref(stats);
}

struct watcher *watcher_new(struct event_base *base, const union address *admin, double timeout)
{
    struct watcher *watcher = allocate(1, sizeof *watcher);
    watcher->base = base;
    watcher->host = format_address(admin);
    watcher->settings =
        (struct client_settings){*admin, watcher->host.text, timeout, on_body, on_done};
    return watcher;
}

void watcher_free(struct watcher *watcher)
{
    if (!watcher)
        return;
    if (watcher->client)
        client_free(watcher->client);
    buffer_free(&watcher->body);
    json_decref(watcher->first);
    free(watcher);
}

void watcher_read(struct watcher *watcher, watcher_done_fn *done, void *owner)
{
    if (watcher->client)
        client_free(watcher->client);
    buffer_clear(&watcher->body);
    watcher->done = done;
    watcher->owner = owner;
    watcher->client = client_new(watcher->base, &watcher->settings, watcher);
    client_get(watcher->client, VIEW("/stats"));
}
