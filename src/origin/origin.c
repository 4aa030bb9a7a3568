#include "origin/origin.h"

#include <curl/curl.h>
#include <signal.h>
#include <stdlib.h>

#include "base/check.h"
#include "base/clock.h"
#include "origin/balance.h"
#include "origin/gate.h"
#include "origin/heap.h"

_Static_assert(CONFIG_URLS_MAX <= 32, "a set of servers is 32 bits");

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

static bool add_servers(struct origin *origin, const struct origin *previous)
{
    double now = clock_monotonic();
    for (; origin->server_count < origin->config->urls.count; origin->server_count++) {
        struct view url = origin->config->urls.items[origin->server_count];
        if (!server_init(&origin->servers[origin->server_count], origin->config, url,
                         find_server(previous, url), now))
            return false;
    }
    return true;
}

struct origin *origin_new(const struct origin_config *config, struct origin *previous)
{
    CHECK(config->urls.count > 0 && config->urls.count <= CONFIG_URLS_MAX);
    struct origin *origin = calloc(1, sizeof *origin + config->urls.count * sizeof(struct server));
    if (!origin)
        return NULL;
    origin->config = config;
    if (config->max_connections > 0)
        origin->gate = previous && previous->gate ? gate_hold(previous->gate) : gate_new();
    if ((config->max_connections > 0 && !origin->gate) || !add_servers(origin, previous)) {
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
    gate_release(origin->gate);
    free(origin);
}

const struct server *origin_pick(struct origin *origin, uint32_t *tried, double now)
{
    size_t count = origin->server_count;
    size_t first = count > 1 ? origin->turn++ % count : 0;
    size_t chosen = count;
    for (size_t skipped = 0; skipped < count; skipped++) {
        size_t i = (first + skipped) % count;
        if (*tried & (1U << i))
            continue;
        if (server_accepts(&origin->servers[i], now)) {
            /* Or the server after one that is down would get both their shares. */
            if (skipped > 0)
                origin->turn += skipped;
            chosen = i;
            break;
        }
        if (chosen == count)
            chosen = i;
    }
    if (chosen == count)
        return NULL;
    *tried |= 1U << chosen;
    return &origin->servers[chosen];
}

bool origin_is_failing(const struct origin *origin, double now)
{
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
