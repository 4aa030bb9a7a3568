#include "proxy/fetch/cacheability.h"

#include "http/date.h"
#include "proxy/busy/hit_for_miss.h"
#include "proxy/fetch/large.h"
#include "rfc9111/conditional.h"
#include "rfc9111/surrogate.h"

static bool stale_covers(const struct backend_request *bereq, int status, struct moment now)
{
    if (bereq->background)
        return status >= 500;
    if (status != 500 && status != 502 && status != 503 && status != 504)
        return false;
    const struct type_config *type =
        generation_type(bereq->ref->generation, object_meta(bereq->stale).type);
    struct request_directives directives = request_directives_of(bereq->request);
    return validity_covers(&bereq->stale_freshness, &type->cache, &directives, TROUBLE_ERROR, now);
}

static void add_passed_fields(struct buffer *block, const struct fields *fields, double now)
{
    surrogate_add_fields(block, fields);
    for (size_t i = 0; i < fields->count; i++) {
        const struct field *field = &fields->items[i];
        if (!(SURROGATE_FIELDS & FIELD_BIT(field->id)) && !field_is_hop_by_hop(fields, field))
            block_add(block, field->name, field->value);
    }
    if (!fields_has(fields, FIELD_DATE))
        date_add_field(block, now);
}

static enum hit_for_miss_kind hit_for_miss_kind(const struct backend_response *beresp,
                                                bool too_large, struct moment now)
{
    if (too_large)
        return HFM_TOO_LARGE;
    if (!beresp->storable)
        return HFM_UNSTORABLE;
    /* That this copy had aged in another cache says nothing of the next one. */
    struct freshness unaged = beresp->freshness;
    unaged.initial_age = 0;
    return validity_shareable(&unaged, beresp->settings, now) ? HFM_NONE : HFM_UNSHAREABLE;
}

/* Errors and answers to conditions say little of what the next client would get. */
static void note_hit_for_miss(const struct assessment *assessment, bool too_large)
{
    const struct backend_request *bereq = assessment->bereq;
    const struct backend_response *beresp = assessment->beresp;
    int status = beresp->status;
    if (bereq->request->method != METHOD_GET || status >= 500 || status == 206 || status == 304 ||
        status == 416)
        return;
    if (too_large && beresp->length == LENGTH_UNKNOWN)
        return; /* only its end can tell whether it still is */
    hit_for_miss_set(bereq->worker->proxy->hit_for_miss, backend_request_shaped_hash(bereq),
                     hit_for_miss_kind(beresp, too_large, assessment->now),
                     assessment->now.monotonic);
}

static enum head_outcome accept_response(struct assessment *assessment,
                                         const struct response *response)
{
    const struct backend_request *bereq = assessment->bereq;
    struct backend_response *beresp = assessment->beresp;
    struct moment now = assessment->now;
    beresp->status = response->status;
    beresp->length =
        status_has_body(response->status) || response->status == 101 ? response->body_length : 0;
    assess_type(assessment, &response->fields);
    struct fetched fetched = assess_fetched(assessment, response);
    bool of_request;
    beresp->detail = assess_storability(assessment, &fetched, &of_request);
    beresp->storable = !beresp->detail;
    if (beresp->storable)
        storable_split_fields(&fetched, &beresp->head, &beresp->own);
    else
        add_passed_fields(&beresp->head, &response->fields, now.wall);
    if (beresp->head.failed || beresp->own.failed || beresp->variant.failed)
        return HEAD_NO_MEMORY;

    if (beresp->storable && bereq->background)
        validity_keep_timer(&beresp->freshness, &bereq->stale_freshness);
    bool too_large = beresp->storable && assess_start_object(assessment);
    beresp->shareable =
        beresp->stored && validity_shareable(&beresp->freshness, beresp->settings, now);
    if (assess_leaves_stale(assessment) && !of_request && response->status < 500)
        backend_discard(bereq, bereq->stale, now.monotonic);
    if (!of_request)
        note_hit_for_miss(assessment, too_large);
    return HEAD_ACCEPTED;
}

/* For a 304 to our validators, or a 200 to HEAD. */
static enum head_outcome accept_update(struct assessment *assessment, const struct response *update)
{
    struct object *stale = assessment->bereq->stale;
    struct backend_response *beresp = assessment->beresp;
    struct object_meta meta = object_meta(stale);
    struct representation old = stored_representation(stale, &meta);
    struct field stored_items[FIELDS_MAX], merged_items[FIELDS_MAX];
    struct fields stored = FIELDS_ON(stored_items);
    struct response merged = {old.status, FIELDS_ON(merged_items), old.length};
    beresp->confirmed = (update->status == 304 || update->status == old.status) &&
                        block_parse(old.head, &stored) &&
                        conditional_confirms(update, &stored, (uint64_t)old.length) &&
                        conditional_merge(&merged.fields, &stored, &update->fields);
    if (beresp->confirmed && !is_manifest(&meta))
        return accept_response(assessment, &merged);
    if (beresp->confirmed) {
        struct manifest manifest = manifest_read(stale);
        if (large_accept_manifest(assessment, &merged, &manifest))
            return HEAD_MANIFEST;
        beresp->confirmed = false;
    }
    backend_discard(assessment->bereq, stale, assessment->now.monotonic);
    return update->status == 304 ? HEAD_ASK_AGAIN : accept_response(assessment, update);
}

enum head_outcome cacheability_judge(struct assessment *assessment, const struct response *response)
{
    const struct backend_request *bereq = assessment->bereq;
    int status = assessment->beresp->origin_status = response->status;
    if (bereq->slice.manifest)
        return large_accept_slice(assessment, response);
    if (bereq->stale && stale_covers(bereq, status, assessment->now))
        return HEAD_COVERED;
    if (bereq->stale && ((status == 304 && bereq->validating) ||
                         (status == 200 && bereq->request->method == METHOD_HEAD)))
        return accept_update(assessment, response);
    return large_accept_if_large(assessment, response) ? HEAD_MANIFEST
                                                       : accept_response(assessment, response);
}
