#include "proxy/request/refresh.h"

#include <event2/event_struct.h>
#include <stdlib.h>

#include "proxy/busy/table.h"
#include "proxy/fetch/driver.h"
#include "proxy/route/shape.h"
#include "rfc9111/vary.h"

/* Of memory, for all workers' waiting refreshes together. */
enum {
    MEMORY_SHARE_DIVISOR = 8
};

struct refresh {
    struct proxy_worker *worker;
    struct request *request; /* with only the fields that Vary or key_headers names */
    /* Rules cannot be matched again without the client, so what they decided is kept. */
    struct generation_ref *ref; /* NULL if they shaped nothing */
    struct decision *decision;
    size_t size;
    struct event due;
    LIST_ENTRY(refresh) link;
};

struct search {
    const struct object *object;
    bool found;
};

static bool look_for(void *context, const struct object *object, struct object_state *state)
{
    (void)state;
    struct search *search = context;
    search->found |= object_same(object, search->object);
    return false;
}

/* Under the busy table's lock: another refresh may have ended since the look-up. */
static bool is_still_stored(const struct lookup *lookup, const struct object *object)
{
    struct search search = {.object = object};
    store_sweep_key(lookup->worker->proxy->store, lookup->decision->key.text,
                    lookup->decision->key.hash, look_for, &search, lookup->now.monotonic);
    return search.found;
}

void refresh_now(const struct lookup *lookup, const struct lookup_result *result,
                 const struct client *client)
{
    struct proxy_worker *worker = lookup->worker;
    struct busy_table *table = worker->proxy->busy_table;
    struct request request = *lookup->request;
    request.method = METHOD_GET;
    request.method_name = VIEW("GET");
    struct backend_request bereq = {.worker = worker,
                                    .ref = worker->ref,
                                    .request = &request,
                                    .decision = *lookup->decision,
                                    .stale = result->object,
                                    .stale_freshness = result->freshness,
                                    .background = true,
                                    .may_slice = true};
    if (result->served) /* a client caused it, so RpR's timer starts again */
        validity_served(&bereq.stale_freshness, lookup->now.monotonic);

    struct fetch_driver *driver = NULL;
    busy_table_lock(table, lookup->decision->key.hash);
    if (!busy_table_find(table, lookup->decision, result->meta.origin, &request, NULL) &&
        is_still_stored(lookup, result->object))
        driver = driver_new(&bereq, NULL, lookup->now);
    if (driver)
        driver_list(driver, true, VIEW(""));
    busy_table_unlock(table, lookup->decision->key.hash);
    if (driver)
        driver_start(driver, client);
}

static void refresh_if_wanted(struct proxy_worker *worker, const struct request *request,
                              const struct decision *decision)
{
    struct request_directives directives = request_directives_of(request);
    struct lookup lookup = {.worker = worker,
                            .generation = worker->ref->generation,
                            .decision = decision,
                            .request = request,
                            .directives = &directives,
                            .now = clock_now()};
    struct lookup_result result;
    lookup_run(&lookup, &result);
    object_release(worker->proxy->store, result.stub); /* too idle to be in memory */
    if (!result.object)
        return;
    /* One that was fetched again meanwhile is due later, and its own first hit sees to that. The
     * slack is for the loop's coarse timers. */
    const struct cache_settings *settings = &result.type->cache;
    double due = validity_refresh_time(&result.freshness, settings);
    if (due != 0 && due < lookup.now.monotonic + 0.05 &&
        validity_wants_refresh(&result.freshness, settings, lookup.now))
        refresh_now(&lookup, &result, &(struct client){.secure = request->secure});
    object_release(worker->proxy->store, result.object);
}

static void refresh_free(struct refresh *refresh)
{
    event_del(&refresh->due);
    LIST_REMOVE(refresh, link);
    refresh->worker->refresh_bytes -= refresh->size;
    store_charge(refresh->worker->proxy->store, -(int64_t)refresh->size);
    if (refresh->ref)
        generation_ref_release(refresh->ref);
    free(refresh->decision);
    free(refresh->request);
    free(refresh);
}

static void on_due(evutil_socket_t socket, short what, void *context)
{
    (void)socket, (void)what;
    struct refresh *refresh = context;
    const struct request *request = refresh->request;
    struct url url = {request->secure, request->host, request->target};
    struct buffer key = {0};
    struct decision decision;
    if (refresh->ref == refresh->worker->ref)
        refresh_if_wanted(refresh->worker, request, refresh->decision);
    else if (!refresh->ref &&
             decide_url(&decision, refresh->worker->ref->generation->config, &url, &key) &&
             decision.origin >= 0)
        refresh_if_wanted(refresh->worker, request, &decision);
    buffer_free(&key);
    refresh_free(refresh);
}

/* Adds the copy's bytes to `size`. */
static struct request *copy_selecting_fields(const struct lookup *lookup, struct view variant,
                                             size_t *size)
{
    struct field items[FIELDS_MAX];
    struct url url = cache_key_url(lookup->decision->key.text);
    struct request bare = {.method = METHOD_GET,
                           .method_name = VIEW("GET"),
                           .host = url.host,
                           .target = url.target,
                           .fields = FIELDS_ON(items),
                           .version = 11,
                           .secure = url.secure};
    *size += sizeof bare + lookup->decision->key.text.len;
    const struct fields *fields = &lookup->request->fields;
    for (size_t i = 0; variant.len > 0 && i < fields->count; i++) {
        const struct field *field = &fields->items[i];
        if ((vary_names(variant, field->name) ||
             shape_keys_field(lookup->decision->rules, field)) &&
            !field_is_hop_by_hop(fields, field) &&
            fields_add(&bare.fields, field->name, field->value))
            *size += sizeof *field + field->name.len + field->value.len;
    }
    return request_copy(&bare);
}

/* False without memory. */
static bool keep_decision(struct refresh *refresh, const struct decision *decision)
{
    size_t size = decision_size(decision);
    refresh->decision = malloc(sizeof *decision + size);
    if (!refresh->decision)
        return false;
    *refresh->decision = *decision;
    struct buffer text = buffer_on((char *)(refresh->decision + 1), size);
    refresh->ref = generation_ref_hold(refresh->worker->ref);
    refresh->size += sizeof *decision + size;
    return decision_keep(refresh->decision, &text);
}

/* A cookie that selects nothing is not sent again in its owner's absence. */
static bool would_replay_cookies(const struct lookup *lookup, struct view variant)
{
    const struct key_settings *keys = &lookup->decision->keys;
    return keys->has_cookies && !keys->cookies_in_shape && !vary_names(variant, VIEW("Cookie"));
}

void refresh_later(const struct lookup *lookup, const struct lookup_result *result)
{
    struct proxy_worker *worker = lookup->worker;
    uint64_t allowance = lookup->generation->config->cache.memory / MEMORY_SHARE_DIVISOR;
    if (worker->refresh_bytes * worker->proxy->worker_count > allowance ||
        would_replay_cookies(lookup, result->meta.variant))
        return;
    struct refresh *refresh = malloc(sizeof *refresh);
    if (!refresh)
        return;
    *refresh = (struct refresh){.worker = worker, .size = sizeof *refresh};
    refresh->request = copy_selecting_fields(lookup, result->meta.variant, &refresh->size);
    bool kept = lookup->decision->keys.shape.len == 0 || keep_decision(refresh, lookup->decision);
    evtimer_assign(&refresh->due, worker->loop.base, on_due, refresh);
    LIST_INSERT_HEAD(&worker->refreshes, refresh, link);
    worker->refresh_bytes += refresh->size;
    store_charge(worker->proxy->store, (int64_t)refresh->size);

    struct timeval wait = clock_interval(result->refresh_at - lookup->now.monotonic);
    if (!kept || !refresh->request || event_add(&refresh->due, &wait) != 0)
        refresh_free(refresh);
}

void refresh_cancel_all(struct proxy_worker *worker)
{
    for (struct refresh *refresh = LIST_FIRST(&worker->refreshes), *next; refresh; refresh = next) {
        next = LIST_NEXT(refresh, link);
        refresh_free(refresh);
    }
}
