#include "origin/server.h"

#include <inttypes.h>
#include <stdatomic.h>
#include <stdlib.h>

#include "base/check.h"
#include "base/log.h"
#include "http/url.h"

enum {
    FAILS_MAX = 3, /* fetches in a row without an answer */
    FAILED_CHECKS_MAX = 2,
    DOWN_SECONDS = 10,
    LOG_INTERVAL_SECONDS = 1,
};

/* Workers race on these without a lock: at worst a server gets one request more or fewer. */
struct server_health {
    atomic_uint users;
    atomic_uint fails;
    atomic_uint failed_checks;
    atomic_bool unreachable;
    _Atomic double down_until;
    _Atomic double quiet_until;
    _Atomic uint64_t unlogged;
    _Atomic uint64_t requests;
    _Atomic uint64_t failures;
};

bool server_init(struct server *server, const struct origin_config *config, struct view url,
                 const struct server *previous, double now)
{
    static _Atomic uint64_t last_id;
    const struct view socket_prefix = VIEW("unix:");
    bool is_socket = view_starts_with(url, socket_prefix);
    struct url parts = {.host = VIEW("localhost")};
    CHECK(is_socket || url_parse(url, &parts));
    *server = (struct server){
        .config = config,
        .id = ++last_id,
        .created = now,
        .url = url.data,
        .host = parts.host,
        .socket_path = is_socket ? url.data + socket_prefix.len : NULL,
        .secure = parts.secure,
        .health = previous ? previous->health : calloc(1, sizeof *server->health),
    };
    if (!server->health)
        return false;
    server->health->users++;
    return true;
}

void server_destroy(struct server *server)
{
    if (--server->health->users == 0)
        free(server->health);
}

static bool fails_checks(const struct server *server)
{
    return server->config->health_path && server->health->failed_checks >= FAILED_CHECKS_MAX;
}

static bool has_max_fails(const struct server *server)
{
    return server->health->fails >= FAILS_MAX;
}

static bool is_up(const struct server *server)
{
    return !has_max_fails(server) && !fails_checks(server);
}

static void log_change(const struct server *server, bool was_up, const char *cause)
{
    bool up = is_up(server);
    if (up && !was_up)
        log_info("origin %s: %s is up again", server->config->name, server->url);
    else if (!up && was_up)
        log_warning("origin %s: %s is down: %s", server->config->name, server->url, cause);
}

static void log_failure(const struct server *server, const char *cause, double now)
{
    struct server_health *health = server->health;
    double quiet_until = health->quiet_until;
    if (now < quiet_until || !atomic_compare_exchange_strong(&health->quiet_until, &quiet_until,
                                                             now + LOG_INTERVAL_SECONDS)) {
        health->unlogged++;
        return;
    }
    uint64_t unlogged = atomic_exchange(&health->unlogged, 0);
    if (unlogged == 0)
        log_warning("origin %s: %s: %s", server->config->name, server->url, cause);
    else
        log_warning("origin %s: %s: %s (and %" PRIu64 " failures not logged)", server->config->name,
                    server->url, cause, unlogged);
}

/* Long enough for a check that times out to renew it. */
static double down_end(const struct server *server, double now)
{
    return now + DOWN_SECONDS + server->config->connect_timeout;
}

static void clear_fails(struct server_health *health)
{
    health->fails = 0;
    health->unreachable = false;
}

void server_count_request(const struct server *server)
{
    atomic_fetch_add_explicit(&server->health->requests, 1, memory_order_relaxed);
}

void server_answered(const struct server *server)
{
    if (server->health->fails == 0)
        return;
    bool was_up = is_up(server);
    clear_fails(server->health);
    log_change(server, was_up, "");
}

void server_failed(const struct server *server, enum server_fault fault, const char *cause,
                   double now)
{
    struct server_health *health = server->health;
    health->failures++;
    log_failure(server, cause, now);
    if (fault == SERVER_BAD_RESPONSE)
        return;
    bool was_up = is_up(server);
    health->down_until = down_end(server, now);
    health->unreachable = fault == SERVER_UNREACHABLE;
    if (fault == SERVER_UNREACHABLE)
        health->fails = FAILS_MAX;
    else if (!has_max_fails(server))
        health->fails++;
    log_change(server, was_up, cause);
}

bool server_wants_check(const struct server *server)
{
    return server->config->health_path || server->health->unreachable;
}

void server_checked(const struct server *server, const char *cause, double now)
{
    struct server_health *health = server->health;
    bool was_up = is_up(server);
    if (!cause) {
        health->failed_checks = 0;
        clear_fails(health);
    } else {
        health->down_until = down_end(server, now);
        if (server->config->health_path && !fails_checks(server))
            health->failed_checks++;
    }
    log_change(server, was_up, cause ? cause : "");
}

bool server_accepts(const struct server *server, double now)
{
    if (fails_checks(server))
        return false;
    if (!has_max_fails(server))
        return true;
    double down_until = server->health->down_until;
    return now >= down_until && atomic_compare_exchange_strong(&server->health->down_until,
                                                               &down_until, down_end(server, now));
}

bool server_is_failing(const struct server *server, double now)
{
    return fails_checks(server) || (has_max_fails(server) && now < server->health->down_until);
}

struct server_status server_status(const struct server *server)
{
    return (struct server_status){
        .url = server->url,
        .up = is_up(server),
        .requests = server->health->requests,
        .failures = server->health->failures,
    };
}
