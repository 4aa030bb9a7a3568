#include "proxy/lookup.h"

#include "proxy/worker.h"
#include "rules/vary.h"

struct search {
    const struct lookup *lookup;
    struct finding *finding;
    struct worker_type *type;
};

static bool selects(void *context, struct view variant)
{
    const struct lookup *lookup = ((struct search *)context)->lookup;
    if (vary_selects(variant, lookup->request, &lookup->route->type->key))
        return true;
    if (lookup->like && lookup->like->len == 0)
        buffer_add(lookup->like, variant);
    return false;
}

static bool may_serve(const struct lookup *lookup, const struct finding *finding)
{
    enum usability usability = finding->validity.usability;
    if (usability != UNUSABLE_STALE && usability != UNUSABLE_REQUEST)
        return true;
    return lookup->troubled && validity_covers(&finding->freshness, &finding->type->cache,
                                               lookup->demands, lookup->trouble, lookup->now);
}

static void restart_validity(struct finding *finding, struct freshness *freshness,
                             struct moment now)
{
    const struct cache_settings *settings = &finding->type->cache;
    if (settings->validation == VALIDATION_RPR && !validity_wants_refresh(freshness, settings, now))
        finding->refresh_at = validity_refresh_time(freshness, settings);
    validity_served(freshness, now.monotonic);
}

static void serve(struct search *search, const struct object *object, struct object_state *state)
{
    const struct lookup *lookup = search->lookup;
    struct finding *finding = search->finding;
    uint64_t size = object_size(object);
    struct representation whole = {finding->label.status, finding->label.head, (int64_t)size};
    plan_fit(lookup->plan, lookup->request, &whole, lookup->now.wall);

    struct policy_event event = {.object = object_identity(&finding->label),
                                 .found = FOUND_OBJECT,
                                 .hit = !lookup->had_own_fetch,
                                 .bytes_hit = true,
                                 .bytes_asked = (uint64_t)lookup->plan->bytes,
                                 .body_size = size,
                                 .footprint = object_footprint(object)};
    search->type = worker_type(lookup->worker, lookup->setup, finding->label.type);
    policy_request(search->type->local, &event, &state->residence, lookup->now.monotonic);
    if (finding->validity.usability == USABLE_FRESH)
        restart_validity(finding, &state->freshness, lookup->now);
    finding->served = true;
}

static bool is_of_origin(const struct lookup *lookup, const struct finding *finding)
{
    return finding->label.origin == lookup->setup->origin_slots[lookup->route->origin];
}

static void visit(void *context, const struct object *object, struct object_state *state)
{
    struct search *search = context;
    const struct lookup *lookup = search->lookup;
    struct finding *finding = search->finding;
    finding->label = object_label(object);
    finding->type = setup_type(lookup->setup, finding->label.type);
    finding->freshness = state->freshness;
    finding->validity =
        validity_check(&state->freshness, &finding->type->cache, lookup->demands, lookup->now);
    if (lookup->plan && is_of_origin(lookup, finding) && may_serve(lookup, finding))
        serve(search, object, state);
}

static void count(const struct search *search)
{
    const struct lookup *lookup = search->lookup;
    struct counters *counters = &search->type->counters;
    counters_add(counters, lookup->had_own_fetch ? COUNT_misses : COUNT_hits, 1);
    counters_add(counters, COUNT_bytes_requested, (uint64_t)lookup->plan->bytes);
    counters_add(counters, COUNT_bytes_hit, (uint64_t)lookup->plan->bytes);
    enum usability usability = search->finding->validity.usability;
    if (usability != USABLE_FRESH && usability != UNUSABLE_REQUEST)
        counters_add(counters, COUNT_stale_served, 1);
    worker_gathered(lookup->worker, search->type, lookup->now.monotonic);
}

void lookup_run(const struct lookup *lookup, struct finding *finding)
{
    struct store *store = lookup->worker->proxy->store;
    struct search search = {lookup, finding, NULL};
    struct store_query query = {lookup->route->key, lookup->route->hash, selects, visit, &search};
    finding->served = false;
    finding->refresh_at = 0;
    finding->object = store_lookup(store, &query, lookup->now.monotonic, &finding->absence);
    if (finding->served) {
        count(&search);
    } else if (finding->object && !is_of_origin(lookup, finding)) {
        /* A reload has given its host to another origin. */
        object_release(store, finding->object);
        finding->object = NULL;
        finding->absence = ABSENT_KEY;
    }
}
