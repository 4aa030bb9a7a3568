#include "proxy/fetch/insert.h"

#include "proxy/fetch/assess.h"
#include "proxy/runtime/count.h"
#include "proxy/runtime/worker.h"

struct insertion {
    const struct backend_request *bereq;
    const struct backend_response *beresp;
    struct worker_type *type;
    struct policy_event event; /* the parts that are the same for every request */
    struct demand leader;
    struct demand followers;
    enum found found;
    double now;
};

/* A client that shared the fetch is a hit, and a second request. */
static void steer(const struct insertion *insertion, struct residence *residence)
{
    struct policy_local *local = insertion->type->local;
    struct policy_event event = insertion->event;
    event.found = insertion->found;
    if (insertion->leader.requests > 0) {
        event.bytes_hit = insertion->beresp->confirmed;
        event.bytes_asked = insertion->leader.bytes;
        policy_request(local, &event, residence, insertion->now);
        event.found = FOUND_OBJECT;
    }
    event.hit = event.bytes_hit = true;
    for (uint64_t i = 0; i < insertion->followers.requests; i++) {
        event.bytes_asked = insertion->followers.bytes / insertion->followers.requests;
        policy_request(local, &event, residence, insertion->now);
        event.found = FOUND_OBJECT;
    }
}

static void choose_residence(void *context, enum found found, struct residence *residence)
{
    struct insertion *insertion = context;
    const struct backend_response *beresp = insertion->beresp;
    insertion->found = found;
    if (beresp->manifest) {
        /* It is tiny, and its slices are lost without it. */
        const struct type_config *type =
            generation_type(insertion->bereq->ref->generation, beresp->type);
        *residence = (struct residence){.last_request = insertion->now,
                                        .keep = (float)type->policy.max_ttl,
                                        .rank = RANK_LAST_TO_LEAVE};
    } else if (insertion->leader.requests + insertion->followers.requests > 0) {
        steer(insertion, residence);
    } else if (found != FOUND_OBJECT && insertion->bereq->background) {
        residence->keep = -1;
    } else if (found != FOUND_OBJECT) {
        /* A pass has brought it, which steers no policy: it is kept as any new object is. */
        *residence = (struct residence){.last_request = insertion->now,
                                        .keep = insertion->type->shared->shallow_ttl,
                                        .ghost = insertion->type->shared->ttl};
    }
    /* Only a purge leaves nothing behind, and a 304 must not bring a purged body back. */
    if (found == FOUND_NOTHING && beresp->confirmed)
        residence->keep = -1;
}

static void count(const struct insertion *insertion)
{
    struct proxy_worker *worker = insertion->bereq->worker;
    bool is_slice = insertion->bereq->slice.manifest, confirmed = insertion->beresp->confirmed;
    count_requests(worker, insertion->type,
                   &(struct request_count){.answer = ANSWER_MISS,
                                           .requests = is_slice ? 0 : insertion->leader.requests,
                                           .bytes = insertion->leader.bytes,
                                           .bytes_hit = confirmed,
                                           .revalidated = confirmed,
                                           .found_ghost = insertion->found == FOUND_GHOST});
    count_requests(worker, insertion->type,
                   &(struct request_count){.answer = ANSWER_HIT,
                                           .requests = is_slice ? 0 : insertion->followers.requests,
                                           .bytes = insertion->followers.bytes,
                                           .bytes_hit = true,
                                           .collapsed = true});
}

/* The sweep that follows a reload may be over already, and would not see it. */
static bool is_outdated_by_reload(const struct backend_request *bereq,
                                  const struct object_meta *meta)
{
    const struct generation *current = bereq->worker->ref->generation;
    return bereq->ref->generation != current &&
           (generation_classify(current, meta) != meta->type ||
            !generation_allows_head(current, meta->type, meta->head));
}

/* When an origin that hung answers at last, its misses come all at once, and the hits of that time
 * were left out. */
static bool is_part_of_outage(const struct backend_request *bereq,
                              const struct backend_response *beresp, double now)
{
    return beresp->origin_status >= 500 ||
           (bereq->sent_in_outage && now >= bereq->sent + OUTAGE_PATIENCE);
}

bool insert_response(const struct backend_request *bereq, struct busy_entry *entry,
                     struct object *object, double now)
{
    struct proxy *proxy = bereq->worker->proxy;
    const struct backend_response *beresp = busy_response(entry->busy);
    struct object_meta meta = backend_meta(bereq, beresp);
    uint64_t size = beresp->declined ? (uint64_t)beresp->length : busy_size(entry->busy);
    if (object && is_outdated_by_reload(bereq, &meta))
        object = NULL;
    struct insertion insertion = {
        .bereq = bereq,
        .beresp = beresp,
        .type = worker_type(bereq->worker, meta.type),
        .event = {.object = object_identity(&meta),
                  .origin_failing = is_part_of_outage(bereq, beresp, now),
                  .body_size = object || beresp->declined ? size : 0,
                  .footprint = object ? object_footprint(object) : size + meta.head.len},
        .now = now};

    busy_table_lock(proxy->busy_table, meta.hash);
    busy_demand(entry->busy, &insertion.leader, &insertion.followers);
    if (bereq->decision.pass)
        insertion.leader = (struct demand){0};
    bool offered = object && busy_table_claim_insert(entry);
    bool kept = offered && store_insert(proxy->store, object, &beresp->freshness, choose_residence,
                                        &insertion, now);
    busy_table_remove(entry);
    busy_table_unlock(proxy->busy_table, meta.hash);

    if (beresp->declined)
        store_decline(proxy->store, &meta, choose_residence, &insertion, now);
    else if (!offered)
        steer(&insertion, &(struct residence){0});
    count(&insertion);
    worker_gathered(bereq->worker, insertion.type, now);
    return kept;
}
