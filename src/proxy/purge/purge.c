#include "proxy/purge/purge.h"

#include <stdlib.h>

#include "proxy/busy/table.h"
#include "proxy/purge/parents.h"
#include "proxy/runtime/durability_wait.h"
#include "proxy/runtime/slots.h"
#include "proxy/runtime/state.h"
#include "proxy/slice/manifest.h"
#include "rfc9111/tags.h"

const char *const purge_selectors[PURGE_EVERYTHING] = {
    [PURGE_URL] = "url", [PURGE_PREFIX] = "prefix", [PURGE_TAG] = "tag", [PURGE_TYPE] = "type"};

static const double commit_timeout_seconds = 30;

struct purge {
    struct purge_match match;
    bool soft;
    double now;
    uint64_t objects;

    struct proxy *proxy;
    struct sweep sweep;
    struct durability_wait commit;
    LIST_ENTRY(purge) link; /* during the commit */
    struct buffer text;     /* for a URL: how the keys of its slices start, if it has any */
    void (*done)(void *context, uint64_t objects, bool durable);
    void *context;
};

/* After a reload, an object may still bear the type that it had before. */
static bool covers(const struct purge *purge, const struct object_meta *meta)
{
    const struct purge_match *match = &purge->match;
    if (!purge_match_covers_origin(match, meta->origin))
        return false;
    if (match->kind == PURGE_URL)
        return true;
    const struct generation *generation = purge->proxy->generation;
    if (purge_match_covers(match, meta, generation_tag_headers(generation, meta->origin)))
        return true;
    int type = match->kind == PURGE_TYPE ? generation_classify(generation, meta) : -1;
    return type >= 0 && purge_match_covers_type(match, (uint16_t)type);
}

static bool judge(void *context, const struct object *object, struct object_state *state)
{
    struct purge *purge = context;
    struct object_meta meta = object_meta(object);
    if (!covers(purge, &meta))
        return false;
    /* A slice has no freshness of its own, and is counted with its manifest. */
    if (cache_key_is_slice(meta.key))
        return !purge->soft;
    purge->objects++;
    if (purge->match.kind == PURGE_URL && is_manifest(&meta) && !purge->soft &&
        purge->text.len == 0) {
        buffer_add(&purge->text, cache_key_without_scheme(meta.key));
        buffer_add_char(&purge->text, ' ');
    }
    if (purge->soft)
        validity_expire(&state->freshness,
                        &generation_type(purge->proxy->generation, meta.type)->cache, purge->now);
    return !purge->soft;
}

static bool purge_key(struct proxy *proxy, const struct config *config, const struct url *url,
                      struct purge *purge, const struct busy_entry *spared)
{
    char storage[TARGET_SIZE_MAX + 512]; /* so that invalidation never lacks memory */
    struct buffer key = buffer_on(storage, sizeof storage);
    struct decision decision;
    bool found = decide_url(&decision, config, url, &key);
    if (found) {
        busy_table_lock(proxy->busy_table, decision.key.hash);
        busy_table_purge_key(proxy->busy_table, decision.key, spared);
        store_sweep_key(proxy->store, decision.key.text, decision.key.hash, judge, purge,
                        purge->now);
        busy_table_unlock(proxy->busy_table, decision.key.hash);
    }
    buffer_free(&key);
    return found;
}

static bool purge_both_schemes(struct proxy *proxy, const struct config *config,
                               const struct url *url, struct purge *purge,
                               const struct busy_entry *spared)
{
    /* A default port is the default of the scheme that it was written with. */
    char storage[512];
    struct buffer host = buffer_on(storage, sizeof storage);
    url_add_host(&host, url->host, url->secure);
    bool done = !host.failed;
    for (int secure = 0; done && secure <= 1; secure++)
        done = purge_key(proxy, config, &(struct url){secure, buffer_view(&host), url->target},
                         purge, spared);
    buffer_free(&host);
    return done;
}

bool purge_invalidate(struct proxy *proxy, const struct config *config, const struct url *url,
                      const struct busy_entry *spared)
{
    struct purge purge = {.match.kind = PURGE_URL, .now = clock_monotonic()};
    parents_raise_url(proxy, config, url);
    purge_both_schemes(proxy, config, url, &purge, spared);
    buffer_free(&purge.text);
    return purge.objects > 0;
}

static void purge_free(struct purge *purge)
{
    buffer_free(&purge->text);
    free(purge);
}

static void on_committed(void *context, bool durable)
{
    struct purge *purge = context;
    LIST_REMOVE(purge, link);
    purge->proxy->purges++;
    purge->proxy->purged_objects += purge->objects;
    purge->done(purge->context, purge->objects, durable);
    purge_free(purge);
}

static void finish(void *context)
{
    struct purge *purge = context;
    struct proxy *proxy = purge->proxy;
    LIST_INSERT_HEAD(&proxy->committing, purge, link);
    purge->commit = (struct durability_wait){.done = on_committed, .context = purge};
    durability_wait_start(&purge->commit, proxy->disk, proxy->control, commit_timeout_seconds);
}

void purge_finish_commits(struct proxy *proxy)
{
    for (struct purge *purge = LIST_FIRST(&proxy->committing), *next; purge; purge = next) {
        next = LIST_NEXT(purge, link);
        durability_wait_finish(&purge->commit);
    }
}

static void add_prefix(struct buffer *text, const struct url *url)
{
    url_add_host(text, url->host, url->secure);
    if (!view_starts_with(url->target, VIEW("/")))
        buffer_add_char(text, '/');
    buffer_add(text, url->target);
}

static bool start_sweep(struct purge *purge)
{
    struct proxy *proxy = purge->proxy;
    purge->match.text = buffer_view(&purge->text);
    purge->sweep = (struct sweep){.judge = judge, .done = finish, .context = purge};
    if (purge->text.failed)
        return false;
    busy_table_purge(proxy->busy_table, &purge->match, proxy->generation);
    sweep_start(&proxy->sweeper, &purge->sweep);
    return true;
}

/* Slices are out of reach without their manifest, so their sweep only frees memory sooner. */
static bool start_by_url(struct purge *purge, const struct url *url)
{
    if (!purge_both_schemes(purge->proxy, purge->proxy->generation->config, url, purge, NULL))
        return false;
    purge->match.kind = PURGE_PREFIX;
    if (purge->text.len == 0 || !start_sweep(purge))
        finish(purge);
    return true;
}

static bool start_by_type(struct purge *purge, struct view name)
{
    int slot = slots_find_type(purge->proxy, name);
    purge->match.type = (uint16_t)slot;
    purge->match.section_slots = purge->proxy->section_slots;
    if (slot >= 0)
        return start_sweep(purge);
    finish(purge);
    return true;
}

static bool parse_order(const struct purge_order *order, struct url *url)
{
    if (order->kind == PURGE_URL || order->kind == PURGE_PREFIX)
        return url_parse(order->text, url);
    return order->text.len > 0 || order->kind == PURGE_EVERYTHING;
}

bool purge_order_is_valid(const struct purge_order *order)
{
    return parse_order(order, &(struct url){0});
}

size_t purge_order_size(const struct purge_order *order)
{
    return order->text.len + order->origin.len;
}

struct purge_order purge_order_copy(const struct purge_order *order, char *storage)
{
    struct buffer bytes = buffer_on(storage, purge_order_size(order));
    struct purge_order copy = *order;
    buffer_add(&bytes, order->text);
    buffer_add(&bytes, order->origin);
    copy.text.data = storage;
    copy.origin.data = storage + order->text.len;
    return copy;
}

enum purge_result purge_start(struct proxy *proxy, const struct purge_order *order,
                              void (*done)(void *context, uint64_t objects, bool durable),
                              void *context)
{
    struct url url = {0};
    if (!parse_order(order, &url))
        return PURGE_BAD_URL;
    struct purge *purge = malloc(sizeof *purge);
    if (!purge)
        return PURGE_NO_MEMORY;
    int origin = slots_find_origin(proxy, order->origin);
    *purge = (struct purge){
        .match = {.kind = order->kind, .has_origin = origin >= 0, .origin = (uint16_t)origin},
        .soft = order->soft,
        .now = clock_monotonic(),
        .proxy = proxy,
        .done = done,
        .context = context};
    if (order->kind == PURGE_PREFIX)
        add_prefix(&purge->text, &url);
    else if (order->kind == PURGE_TAG)
        tags_add_set(&purge->text, order->text);
    if (order->kind == PURGE_URL    ? start_by_url(purge, &url)
        : order->kind == PURGE_TYPE ? start_by_type(purge, order->text)
                                    : start_sweep(purge))
        return PURGE_STARTED;
    purge_free(purge);
    return PURGE_NO_MEMORY;
}
