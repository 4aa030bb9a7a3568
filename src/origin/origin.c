#include "origin/origin.h"

#include <curl/curl.h>
#include <signal.h>
#include <stdlib.h>

#include "base/check.h"
#include "base/clock.h"
#include "origin/balance.h"
#include "origin/connection_limit.h"
#include "origin/heap.h"
#include "origin/parents.h"

bool origin_library_start(void)
{
    /* libcurl is told to leave signals alone, and TLS writes cannot ask for no SIGPIPE. */
    return signal(SIGPIPE, SIG_IGN) != SIG_ERR && heap_start_libcurl() == CURLE_OK;
}

void origin_library_stop(void)
{
    curl_global_cleanup();
}

static const struct server *find_server(const struct origin *origin, struct view url)
{
    for (size_t i = 0; origin && i < origin->server_count; i++)
        if (view_equals(view_of(origin->servers[i].url), url))
            return &origin->servers[i];
    return NULL;
}

static bool add_servers(struct origin *origin, const struct origin *previous, bool parents)
{
    double now = clock_monotonic();
    struct view_list urls = parents ? origin->config->parents : origin->config->urls;
    for (size_t i = 0; i < urls.count; i++, origin->server_count++) {
        struct server *server = &origin->servers[origin->server_count];
        if (!server_init(server, parents ? &origin->parents_config : origin->config, urls.items[i],
                         find_server(previous, urls.items[i]), now))
            return false;
        server->is_parent = parents;
    }
    return true;
}

struct origin *origin_new(const struct origin_config *config, struct origin *previous)
{
    CHECK(config->urls.count > 0 && config->urls.count <= CONFIG_URLS_MAX);
    CHECK(config->parents.count <= CONFIG_URLS_MAX);
    size_t count = config->urls.count + config->parents.count;
    struct origin *origin = calloc(1, sizeof *origin + count * sizeof(struct server));
    if (!origin)
        return NULL;
    origin->config = config;
    origin->parents_config = parents_config(config);
    if (config->max_connections > 0)
        origin->limit = previous && previous->limit ? connection_limit_hold(previous->limit)
                                                    : connection_limit_new();
    origin->outage = previous ? outage_hold(previous->outage) : outage_new();
    if ((config->max_connections > 0 && !origin->limit) || !origin->outage ||
        !add_servers(origin, previous, false) || !add_servers(origin, previous, true)) {
        origin_free(origin);
        return NULL;
    }
    return origin;
}

void origin_free(struct origin *origin)
{
    if (!origin)
        return;
    for (size_t i = 0; i < origin->server_count; i++)
        server_destroy(&origin->servers[i]);
    connection_limit_release(origin->limit);
    outage_release(origin->outage);
    free(origin);
}

struct outage *origin_outage(const struct origin *origin)
{
    return origin->outage;
}

bool origin_is_failing(const struct origin *origin, double now)
{
    if (outage_review(origin->outage, now))
        return true;
    for (size_t i = 0; i < origin->server_count; i++)
        if (!server_is_failing(&origin->servers[i], now))
            return false;
    return true;
}

size_t origin_server_count(const struct origin *origin)
{
    return origin->server_count;
}

struct server_status origin_server_status(const struct origin *origin, size_t server)
{
    CHECK(server < origin->server_count);
    return server_status(&origin->servers[server]);
}
