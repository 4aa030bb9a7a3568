/* Active health checks. A server whose origin has no health_path is checked only while it is
 * unreachable, by a bare connection: its return is then seen even if no request needs it. */
#include <stdio.h>
#include <stdlib.h>

#include "base/alarm.h"
#include "base/clock.h"
#include "origin/balance.h"
#include "origin/origin.h"
#include "origin/transfer.h"

enum {
    RECONNECT_SECONDS = 1
};

struct check {
    struct transfer_pool *transfers;
    const struct server *server;
    struct transfer *transfer; /* while one is under way */
    struct alarm alarm;        /* for its deadline, or else for the next one */
};

struct health_checks {
    struct transfer_pool *transfers;
    size_t count;
    struct check checks[];
};

static void wait_for_next(struct check *check)
{
    const struct origin_config *config = check->server->config;
    alarm_set(&check->alarm, config->health_path ? config->health_interval : RECONNECT_SECONDS);
}

static void conclude(struct check *check, const char *cause)
{
    server_checked(check->server, cause, clock_monotonic());
    transfer_cancel(check->transfer);
    check->transfer = NULL;
    wait_for_next(check);
}

static void on_interim(void *context, const struct response *response)
{
    (void)context, (void)response;
}

static void on_head(void *context, const struct response *response)
{
    if (response->status < 400)
        return;
    char cause[64];
    snprintf(cause, sizeof cause, "its health check got status %d", response->status);
    conclude(context, cause);
}

static bool on_body(void *context, struct view bytes)
{
    (void)context, (void)bytes;
    return true;
}

static void on_end(void *context, enum fetch_result result)
{
    struct check *check = context;
    if (result == FETCH_OVERLOADED) { /* no fault of the server's */
        check->transfer = NULL;
        wait_for_next(check);
    } else {
        conclude(check, result == FETCH_COMPLETE ? NULL : transfer_failure(check->transfer).cause);
    }
}

static void start(struct check *check)
{
    static const struct fetch_handler handler = {on_interim, on_head, on_body, on_end, NULL};
    const struct origin_config *config = check->server->config;
    struct fetch_request request = {
        .method = VIEW("GET"),
        .target = view_of(config->health_path ? config->health_path : "/"),
        .fields = VIEW("User-Agent: ttlproxy-health-check\r\n"),
    };
    unsigned flags = TRANSFER_OWN_CONNECTION | (config->health_path ? 0 : TRANSFER_CONNECT_ONLY);
    check->transfer =
        transfer_start(check->transfers, check->server, &request, flags, &handler, check);
}

static void on_alarm(void *context)
{
    struct check *check = context;
    if (check->transfer) {
        conclude(check, "its health check took longer than connect_timeout");
        return;
    }
    if (server_wants_check(check->server))
        start(check);
    if (check->transfer)
        alarm_set(&check->alarm, check->server->config->connect_timeout);
    else
        wait_for_next(check);
}

static bool add_checks(struct health_checks *checks, struct event_base *base,
                       const struct origin *origin)
{
    for (size_t i = 0; i < origin->server_count; i++) {
        struct check *check = &checks->checks[checks->count++];
        check->transfers = checks->transfers;
        check->server = &origin->servers[i];
        if (!alarm_init(&check->alarm, base, on_alarm, check))
            return false;
        alarm_set(&check->alarm, 0);
    }
    return true;
}

struct health_checks *health_checks_start(struct event_base *base, struct origin *const *origins,
                                          size_t count)
{
    size_t servers = 0;
    for (size_t i = 0; i < count; i++)
        servers += origins[i]->server_count;
    struct health_checks *checks = calloc(1, sizeof *checks + servers * sizeof(struct check));
    if (!checks)
        return NULL;
    checks->transfers = transfer_pool_new(base);
    bool started = checks->transfers != NULL;
    for (size_t i = 0; started && i < count; i++)
        started = add_checks(checks, base, origins[i]);
    if (!started) {
        health_checks_stop(checks);
        return NULL;
    }
    return checks;
}

void health_checks_stop(struct health_checks *checks)
{
    if (!checks)
        return;
    for (size_t i = 0; i < checks->count; i++) {
        if (checks->checks[i].transfer)
            transfer_cancel(checks->checks[i].transfer);
        alarm_destroy(&checks->checks[i].alarm);
    }
    transfer_pool_free(checks->transfers);
    free(checks);
}
