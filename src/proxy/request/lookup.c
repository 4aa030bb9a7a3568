#include "proxy/request/lookup.h"

#include "proxy/runtime/worker.h"
#include "proxy/slice/manifest.h"
#include "rfc9111/vary.h"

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
                                               lookup->directives, lookup->trouble, lookup->now);
}

static void restart_validity(struct finding *finding, struct freshness *freshness,
                             struct moment now)
{
    const struct cache_settings *settings = &finding->type->cache;
    if (settings->validation == VALIDATION_RPR && !validity_wants_refresh(freshness, settings, now))
        finding->refresh_at = validity_refresh_time(freshness, settings);
    validity_served(freshness, now.monotonic);
}

static void steer(struct search *search, const struct object *object, struct residence *residence)
{
    const struct lookup *lookup = search->lookup;
    const struct object_meta *meta = &search->finding->meta;
    struct policy_event event = {.object = object_identity(meta),
                                 .found = FOUND_OBJECT,
                                 .hit = lookup->own_fetch == OWN_FETCH_NONE,
                                 .bytes_hit = true,
                                 .bytes_asked = (uint64_t)lookup->plan->bytes,
                                 .body_size = object_size(object),
                                 .footprint = object_footprint(object)};
    search->type = worker_type(lookup->worker, lookup->setup, meta->type);
    policy_request(search->type->local, &event, residence, lookup->now.monotonic);
}

static void serve(struct search *search, const struct object *object, struct object_state *state)
{
    const struct lookup *lookup = search->lookup;
    struct finding *finding = search->finding;
    finding->whole = stored_representation(object, &finding->meta);
    plan_fit(lookup->plan, lookup->request, &finding->whole, lookup->now.wall);
    if (!is_manifest(&finding->meta)) {
        steer(search, object, &state->residence);
    } else {
        /* It keeps its terms, and where there is a body to send, the slices are what steers. */
        struct residence unused = state->residence;
        if (lookup->plan->bytes == 0)
            steer(search, object, &unused);
        state->residence.last_request = lookup->now.monotonic;
    }
    if (finding->validity.usability == USABLE_FRESH && !lookup->for_slice)
        restart_validity(finding, &state->freshness, lookup->now);
    finding->served = true;
}

/* A reload may have given its host to another origin. */
static bool is_acceptable(const struct lookup *lookup, const struct finding *finding)
{
    return finding->meta.origin == lookup->setup->origin_slots[lookup->route->origin] &&
           !(lookup->shuns_slices && is_manifest(&finding->meta));
}

/* A response that a purge still to come may cover is not even served while it is refreshed. */
static struct validity check_validity(const struct lookup *lookup, struct finding *finding)
{
    bool doubted = finding->freshness.received < lookup->worker->proxy->doubted_before;
    if (doubted)
        validity_expire(&finding->freshness, &finding->type->cache, lookup->now.monotonic);
    struct validity validity =
        validity_check(&finding->freshness, &finding->type->cache, lookup->directives, lookup->now);
    if (doubted)
        validity.usability = UNUSABLE_STALE;
    return validity;
}

static void visit(void *context, const struct object *object, struct object_state *state)
{
    struct search *search = context;
    const struct lookup *lookup = search->lookup;
    struct finding *finding = search->finding;
    finding->meta = object_meta(object);
    finding->type = setup_type(lookup->setup, finding->meta.type);
    finding->freshness = state->freshness;
    finding->validity = lookup->for_slice ? (struct validity){.usability = USABLE_FRESH}
                                          : check_validity(lookup, finding);
    if (lookup->plan && is_acceptable(lookup, finding) && may_serve(lookup, finding))
        serve(search, object, state);
}

void lookup_count_request(struct proxy_worker *worker, struct counters *counters,
                          enum own_fetch own_fetch, enum usability usability, bool from_disk)
{
    counters_add(counters, own_fetch == OWN_FETCH_NONE ? COUNT_hits : COUNT_misses, 1);
    if (own_fetch == OWN_FETCH_CONFIRMED)
        counters_add(counters, COUNT_revalidations, 1);
    if (usability != USABLE_FRESH && usability != UNUSABLE_REQUEST)
        counters_add(counters, COUNT_stale_served, 1);
    if (from_disk && own_fetch == OWN_FETCH_NONE)
        tally(&worker->disk_hits, 1);
}

static void count(const struct search *search)
{
    const struct lookup *lookup = search->lookup;
    const struct finding *finding = search->finding;
    struct counters *counters = &search->type->counters;
    if (!lookup->for_slice)
        lookup_count_request(lookup->worker, counters, lookup->own_fetch,
                             finding->validity.usability, finding->from_disk);
    counters_add(counters, COUNT_bytes_requested, (uint64_t)lookup->plan->bytes);
    counters_add(counters, COUNT_bytes_hit, (uint64_t)lookup->plan->bytes);
    if (finding->from_disk && lookup->own_fetch == OWN_FETCH_NONE)
        tally(&lookup->worker->disk_bytes_hit, (uint64_t)lookup->plan->bytes);
    worker_gathered(lookup->worker, search->type, lookup->now.monotonic);
}

static void ask_store(struct search *search, struct object *loaded)
{
    const struct lookup *lookup = search->lookup;
    struct finding *finding = search->finding;
    struct store_query query = {
        lookup->route->key, lookup->route->hash, selects, visit, search, loaded};
    struct object *found =
        hot_lookup(lookup->worker->hot, &query, lookup->now.monotonic, &finding->absence);
    bool is_stub = found && object_is_stub(found);
    finding->object = is_stub ? NULL : found;
    finding->stub = is_stub ? found : NULL;
    finding->from_disk = found == loaded;
}

static void load_at_once(struct search *search)
{
    struct proxy_worker *worker = search->lookup->worker;
    struct object *loaded = disk_load_at_once(worker->proxy->disk, search->finding->stub,
                                              search->lookup->now.monotonic);
    if (!loaded)
        return;
    object_release(worker->proxy->store, search->finding->stub);
    ask_store(search, loaded);
    object_release(worker->proxy->store, loaded);
}

void lookup_run(const struct lookup *lookup, struct finding *finding)
{
    struct store *store = lookup->worker->proxy->store;
    struct search search = {.lookup = lookup, .finding = finding};
    finding->served = false;
    finding->refresh_at = 0;
    ask_store(&search, lookup->loaded);
    if (finding->stub && lookup->reads_disk)
        load_at_once(&search);
    if (search.type) {
        count(&search);
    } else if (finding->object && !is_acceptable(lookup, finding)) {
        object_release(store, finding->object);
        finding->object = NULL;
        finding->absence = ABSENT_KEY;
    }
}

void finding_release(struct store *store, const struct finding *finding)
{
    object_release(store, finding->object);
    object_release(store, finding->stub);
}
