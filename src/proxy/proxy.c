#include "proxy/proxy.h"

#include <errno.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "base/hash.h"
#include "base/log.h"
#include "fleet/barrier.h"
#include "proxy/busy/hit_for_miss.h"
#include "proxy/busy/table.h"
#include "proxy/control/maintenance.h"
#include "proxy/control/retype.h"
#include "proxy/exchange.h"
#include "proxy/fetch/driver.h"
#include "proxy/purge/fleet.h"
#include "proxy/purge/intake.h"
#include "proxy/request/refresh.h"
#include "proxy/runtime/limiter.h"
#include "proxy/runtime/slots.h"
#include "proxy/runtime/worker.h"
#include "stats/timeline.h"

enum {
    ACCESS_LOG_QUEUE = 4 * 1024 * 1024
};

static struct store_limits limits_of(const struct config *config)
{
    return (struct store_limits){config->cache.memory, config->cache.max_object_size};
}

static bool lack_memory(struct buffer *errors)
{
    buffer_add(errors, VIEW("out of memory\n"));
    return false;
}

static void on_log_failure(int cause)
{
    log_error("cannot write the access log: %s; its lines are being dropped", strerror(cause));
}

static bool open_log(struct proxy *proxy, const char *path, struct buffer *errors)
{
    if (!path)
        return true;
    int file = access_log_open(path);
    if (file < 0) {
        buffer_printf(errors, "cannot open the access log %s: %s\n", path, strerror(errno));
        return false;
    }
    if (proxy->access_log)
        sink_switch(proxy->access_log, file);
    else
        proxy->access_log = sink_new(file, ACCESS_LOG_QUEUE, on_log_failure);
    return proxy->access_log || lack_memory(errors);
}

void proxy_reopen_log(struct proxy *proxy)
{
    struct buffer errors = {0};
    if (!open_log(proxy, proxy->generation->config->server.access_log, &errors))
        log_error("%.*s", VIEW_ARGS(view_head(buffer_view(&errors), errors.len - 1)));
    buffer_free(&errors);
}

static void put_in_force(struct proxy *proxy, struct generation *generation,
                         struct health_checks *checks)
{
    if (proxy->generation && retype_is_needed(proxy->generation, generation))
        retype_start(proxy);
    health_checks_stop(proxy->health_checks);
    proxy->health_checks = checks;
    generation_release(proxy->generation);
    proxy->generation = generation;

    store_set_limits(proxy->store, limits_of(generation->config));
    for (size_t slot = 0; slot < proxy->origin_count; slot++)
        store_suspend_expiry(proxy->store, (uint16_t)slot, false);
    maintenance_hold_failing_origins(proxy, clock_monotonic());
    for (size_t slot = 0; slot < proxy->type_count; slot++)
        proxy->types[slot]->in_force = false;
    for (size_t i = 0; i < generation->controller_count; i++) {
        struct type_slot *slot = proxy->types[generation->controllers[i]];
        slot->in_force = true;
        type_slot_configure(slot, &generation_type(generation, slot->number)->policy);
        type_slot_publish(slot, proxy->store);
    }
}

bool proxy_configure(struct proxy *proxy, struct config *config, struct buffer *errors)
{
    struct generation *generation = generation_new(config, proxy->generation, proxy->worker_count);
    if (!generation)
        return lack_memory(errors);
    struct health_checks *checks =
        health_checks_start(proxy->control, generation->origins, config->origin_count);
    if ((checks || lack_memory(errors)) && slots_assign(proxy, generation, errors) &&
        open_log(proxy, config->server.access_log, errors)) {
        put_in_force(proxy, generation, checks);
        return true;
    }
    health_checks_stop(checks);
    generation_release(generation);
    return false;
}

static bool add_parts(struct proxy *proxy, const struct config *config, const struct loop *loops,
                      size_t worker_count)
{
    proxy->store = store_new(limits_of(config));
    proxy->busy_table = busy_table_new();
    proxy->hit_for_miss = hit_for_miss_new();
    proxy->limiter = limiter_new();
    proxy->barrier = barrier_new();
    proxy->purge_intake = purge_intake_new(proxy);
    proxy->timeline = timeline_new();
    proxy->maintenance = maintenance_new(proxy);
    proxy->workers = calloc(worker_count, sizeof(struct proxy_worker *));
    if (!proxy->store || !proxy->busy_table || !proxy->hit_for_miss || !proxy->limiter ||
        !proxy->barrier || !proxy->purge_intake || !proxy->timeline || !proxy->maintenance ||
        !proxy->workers || !sweeper_init(&proxy->sweeper, proxy->store, proxy->control))
        return false;
    for (size_t i = 0; i < worker_count; i++, proxy->worker_count++) {
        proxy->workers[i] = worker_new(proxy, i, loops[i]);
        if (!proxy->workers[i])
            return false;
    }
    return true;
}

struct proxy *proxy_new(struct config *config, struct event_base *control,
                        const struct loop *workers, size_t worker_count, struct buffer *errors)
{
    struct proxy *proxy = calloc(1, sizeof *proxy);
    if (proxy) {
        proxy->control = control;
        proxy->doubted_before = -INFINITY;
        proxy->started = clock_monotonic();
        snprintf(proxy->instance, sizeof proxy->instance, "%016jx",
                 (uintmax_t)hash_keyed(VIEW("instance")));
    }
    if (!proxy || !add_parts(proxy, config, workers, worker_count)) {
        lack_memory(errors);
        config_free(config);
    } else if (proxy_configure(proxy, config, errors)) {
        for (size_t i = 0; i < worker_count; i++)
            proxy_worker_refresh(proxy->workers[i]);
        return proxy;
    }
    proxy_free(proxy);
    return NULL;
}

void proxy_quiesce(struct proxy *proxy)
{
    purge_intake_flush(proxy->purge_intake);
    fleet_disconnect(proxy);
    sweeper_finish(&proxy->sweeper);
    purge_finish_commits(proxy);
    fleet_stop(proxy);
    for (size_t i = 0; i < proxy->worker_count; i++) {
        driver_abandon_all(proxy->workers[i]);
        refresh_cancel_all(proxy->workers[i]);
    }
}

void proxy_free(struct proxy *proxy)
{
    if (!proxy)
        return;
    proxy_quiesce(proxy);
    for (size_t i = 0; i < proxy->worker_count; i++) {
        exchange_free_spares(proxy->workers[i]);
        worker_free(proxy->workers[i]);
    }
    free(proxy->workers);
    purge_intake_free(proxy->purge_intake);
    sweeper_destroy(&proxy->sweeper);
    maintenance_free(proxy->maintenance);
    health_checks_stop(proxy->health_checks);
    generation_release(proxy->generation);
    slots_free(proxy);
    sink_free(proxy->access_log);
    timeline_free(proxy->timeline);
    free(proxy->barrier);
    free(proxy->limiter);
    free(proxy->hit_for_miss);
    free(proxy->busy_table);
    if (proxy->store)
        store_free(proxy->store);
    free(proxy);
}

struct proxy_worker *proxy_worker(struct proxy *proxy, size_t index)
{
    return proxy->workers[index];
}

void proxy_worker_refresh(struct proxy_worker *worker)
{
    worker_reconfigure(worker);
}

const struct config *proxy_config(const struct proxy *proxy)
{
    return proxy->generation->config;
}
