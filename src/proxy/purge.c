#include "proxy/purge.h"

#include <stdlib.h>

#include "proxy/slots.h"
#include "proxy/state.h"
#include "proxy/sweep.h"

struct purge {
    struct purge_rule rule;
    bool soft;
    double now;
    uint64_t objects;

    struct sweep sweep;
    struct buffer text;
    void (*done)(void *context, uint64_t objects);
    void *context;
};

static bool judge(void *context, const struct object *object, struct object_state *state)
{
    struct purge *purge = context;
    struct object_label label = object_label(object);
    if (purge->rule.kind != PURGE_URL && !purge_rule_covers(&purge->rule, &label))
        return false;
    purge->objects++;
    if (purge->soft)
        validity_expire(&state->freshness, purge->now);
    return !purge->soft;
}

static bool purge_key(struct proxy *proxy, const struct config *config, const struct url *url,
                      struct purge *purge, const struct flight *spared)
{
    char storage[TARGET_SIZE_MAX + 512]; /* so that invalidation never lacks memory */
    struct buffer key = buffer_on(storage, sizeof storage);
    struct route route;
    bool found = route_find(&route, config, url, &key);
    if (found) {
        flight_table_lock(proxy->flights, route.hash);
        flight_table_purge_key(proxy->flights, &route, spared);
        store_sweep_key(proxy->store, route.key, route.hash, judge, purge, purge->now);
        flight_table_unlock(proxy->flights, route.hash);
    }
    buffer_free(&key);
    return found;
}

int64_t purge_url(struct proxy *proxy, const struct config *config, const struct url *url,
                  bool soft, const struct flight *spared)
{
    /* A default port is the default of the scheme that it was written with. */
    char storage[512];
    struct buffer host = buffer_on(storage, sizeof storage);
    url_add_host(&host, url->host, url->secure);
    struct purge purge = {.rule.kind = PURGE_URL, .soft = soft, .now = clock_monotonic()};
    bool done = !host.failed;
    for (int secure = 0; done && secure <= 1; secure++)
        done = purge_key(proxy, config, &(struct url){secure, buffer_view(&host), url->target},
                         &purge, spared);
    buffer_free(&host);
    return done ? (int64_t)purge.objects : -1;
}

static void purge_free(struct purge *purge)
{
    buffer_free(&purge->text);
    free(purge);
}

static void on_swept(void *context)
{
    struct purge *purge = context;
    purge->sweep.proxy->purges++;
    purge->sweep.proxy->purged_objects += purge->objects;
    purge->done(purge->context, purge->objects);
    purge_free(purge);
}

static void add_prefix(struct buffer *text, const struct url *url)
{
    url_add_host(text, url->host, url->secure);
    if (!view_starts_with(url->target, VIEW("/")))
        buffer_add_char(text, '/');
    buffer_add(text, url->target);
}

static bool start_sweep(struct proxy *proxy, struct purge *purge)
{
    purge->rule.text = buffer_view(&purge->text);
    purge->sweep = (struct sweep){.judge = judge, .done = on_swept, .context = purge};
    if (purge->text.failed || !sweep_start(&purge->sweep, proxy))
        return false;
    /* The sweep's first step comes later, from the loop: flights first, then the store. */
    flight_table_purge(proxy->flights, &purge->rule);
    return true;
}

enum purge_result purge_start(struct proxy *proxy, const struct purge_order *order,
                              void (*done)(void *context, uint64_t objects), void *context)
{
    struct url url = {0};
    if ((order->kind == PURGE_URL || order->kind == PURGE_PREFIX) && !url_parse(order->text, &url))
        return PURGE_BAD_URL;
    int slot = order->kind == PURGE_TYPE ? slots_find_type(proxy, order->text) : 0;
    if (order->kind == PURGE_URL || slot < 0) {
        int64_t objects =
            slot < 0 ? 0 : purge_url(proxy, proxy->setup->config, &url, order->soft, NULL);
        if (objects < 0)
            return PURGE_NO_MEMORY;
        proxy->purges++;
        proxy->purged_objects += (uint64_t)objects;
        done(context, (uint64_t)objects);
        return PURGE_STARTED;
    }

    struct purge *purge = malloc(sizeof *purge);
    if (!purge)
        return PURGE_NO_MEMORY;
    *purge = (struct purge){.rule = {.kind = order->kind, .type = (uint8_t)slot},
                            .soft = order->soft,
                            .now = clock_monotonic(),
                            .done = done,
                            .context = context};
    if (order->kind == PURGE_PREFIX)
        add_prefix(&purge->text, &url);
    else if (order->kind == PURGE_TAG)
        buffer_add(&purge->text, order->text);
    if (start_sweep(proxy, purge))
        return PURGE_STARTED;
    purge_free(purge);
    return PURGE_NO_MEMORY;
}
