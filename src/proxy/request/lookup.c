#include "proxy/request/lookup.h"

#include "proxy/runtime/worker.h"
#include "proxy/slice/manifest.h"
#include "rfc9111/vary.h"

struct search {
    const struct lookup *lookup;
    struct lookup_result *result;
    struct worker_type *type;
};

static bool selects(void *context, struct view variant)
{
    const struct lookup *lookup = ((struct search *)context)->lookup;
    if (vary_selects(variant, lookup->request, &lookup->decision->keys))
        return true;
    if (lookup->like && lookup->like->len == 0)
        buffer_add(lookup->like, variant);
    return false;
}

static bool may_serve(const struct lookup *lookup, const struct lookup_result *result)
{
    enum usability usability = result->validity.usability;
    if (usability != UNUSABLE_STALE && usability != UNUSABLE_REQUEST)
        return true;
    return lookup->troubled && validity_covers(&result->freshness, &result->type->cache,
                                               lookup->directives, lookup->trouble, lookup->now);
}

static void restart_validity(struct lookup_result *result, struct freshness *freshness,
                             struct moment now)
{
    const struct cache_settings *settings = &result->type->cache;
    if (settings->validation == VALIDATION_RPR && !validity_wants_refresh(freshness, settings, now))
        result->refresh_at = validity_refresh_time(freshness, settings);
    validity_served(freshness, now.monotonic);
}

static void steer(struct search *search, const struct object *object, struct residence *residence)
{
    const struct lookup *lookup = search->lookup;
    const struct object_meta *meta = &search->result->meta;
    const struct outage *outage = lookup->generation->outages[lookup->decision->origin];
    struct policy_event event = {.object = object_identity(meta),
                                 .found = FOUND_OBJECT,
                                 .hit = lookup->own_fetch == OWN_FETCH_NONE,
                                 .bytes_hit = true,
                                 .origin_failing = lookup->troubled || outage_is_on(outage),
                                 .bytes_asked = (uint64_t)lookup->selection->bytes,
                                 .body_size = object_size(object),
                                 .footprint = object_footprint(object)};
    search->type = worker_type(lookup->worker, meta->type);
    policy_request(search->type->local, &event, residence, lookup->now.monotonic);
}

static void serve(struct search *search, const struct object *object, struct object_state *state)
{
    const struct lookup *lookup = search->lookup;
    struct lookup_result *result = search->result;
    result->whole = stored_representation(object, &result->meta);
    selection_apply(lookup->selection, lookup->request, &result->whole, lookup->now.wall);
    if (!is_manifest(&result->meta)) {
        steer(search, object, &state->residence);
    } else {
        /* It keeps its timer, and where there is a body to send, the slices are what steers. */
        struct residence unused = state->residence;
        if (lookup->selection->bytes == 0)
            steer(search, object, &unused);
        state->residence.last_request = lookup->now.monotonic;
    }
    if (result->validity.usability == USABLE_FRESH && !lookup->for_slice)
        restart_validity(result, &state->freshness, lookup->now);
    result->served = true;
}

/* A reload may have given its host to another origin. */
static bool is_acceptable(const struct lookup *lookup, const struct lookup_result *result)
{
    return result->meta.origin == lookup->generation->origin_slots[lookup->decision->origin] &&
           !(lookup->shuns_slices && is_manifest(&result->meta));
}

/* A response that a purge still to come may cover is not even served while it is refreshed. */
static struct validity check_validity(const struct lookup *lookup, struct lookup_result *result)
{
    bool doubted = result->freshness.received < lookup->worker->proxy->doubted_before;
    if (doubted)
        validity_expire(&result->freshness, &result->type->cache, lookup->now.monotonic);
    struct validity validity =
        validity_check(&result->freshness, &result->type->cache, lookup->directives, lookup->now);
    if (doubted)
        validity.usability = UNUSABLE_STALE;
    return validity;
}

static void visit(void *context, const struct object *object, struct object_state *state)
{
    struct search *search = context;
    const struct lookup *lookup = search->lookup;
    struct lookup_result *result = search->result;
    result->meta = object_meta(object);
    result->type = generation_type(lookup->generation, result->meta.type);
    result->freshness = state->freshness;
    result->validity = lookup->for_slice ? (struct validity){.usability = USABLE_FRESH}
                                         : check_validity(lookup, result);
    if (lookup->selection && is_acceptable(lookup, result) && may_serve(lookup, result))
        serve(search, object, state);
}

static void ask_store(struct search *search, struct object *loaded)
{
    const struct lookup *lookup = search->lookup;
    struct lookup_result *result = search->result;
    struct store_query query = {lookup->decision->key.text,
                                lookup->decision->key.hash,
                                selects,
                                visit,
                                search,
                                loaded,
                                .needs_variant = lookup->decision->keys.shape.len > 0};
    struct object *found =
        hot_lookup(lookup->worker->hot, &query, lookup->now.monotonic, &result->absence);
    bool is_stub = found && object_is_stub(found);
    result->object = is_stub ? NULL : found;
    result->stub = is_stub ? found : NULL;
    result->from_disk = found == loaded;
}

static void read_nowait(struct search *search)
{
    struct proxy_worker *worker = search->lookup->worker;
    struct object *loaded =
        disk_read_nowait(worker->proxy->disk, search->result->stub, search->lookup->now.monotonic);
    if (!loaded)
        return;
    object_release(worker->proxy->store, search->result->stub);
    ask_store(search, loaded);
    object_release(worker->proxy->store, loaded);
}

void lookup_run(const struct lookup *lookup, struct lookup_result *result)
{
    struct store *store = lookup->worker->proxy->store;
    struct search search = {.lookup = lookup, .result = result};
    result->served = false;
    result->refresh_at = 0;
    if (lookup->decision->type->per_origin)
        worker_prefetch(lookup->worker, lookup->generation, lookup->decision->type,
                        lookup->decision->origin);
    ask_store(&search, lookup->loaded);
    if (result->stub && lookup->reads_disk)
        read_nowait(&search);
    if (search.type) {
        worker_gathered(lookup->worker, search.type, lookup->now.monotonic);
    } else if (result->object && !is_acceptable(lookup, result)) {
        object_release(store, result->object);
        result->object = NULL;
        result->absence = ABSENT_KEY;
    }
}

void lookup_result_release(struct store *store, const struct lookup_result *result)
{
    object_release(store, result->object);
    object_release(store, result->stub);
}
