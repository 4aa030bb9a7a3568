#include "proxy/fetch/backend_request.h"

#include "proxy/purge/parents.h"
#include "proxy/route/edits.h"
#include "proxy/route/parent_rules.h"
#include "rfc9111/conditional.h"
#include "rfc9111/key.h"

#define WRITTEN_ANEW                                                                      \
    (FIELD_BIT(FIELD_HOST) | FIELD_BIT(FIELD_EXPECT) | FIELD_BIT(FIELD_X_FORWARDED_FOR) | \
     FIELD_BIT(FIELD_X_FORWARDED_PROTO) | FIELD_BIT(FIELD_PURGE_BARRIER))

/* Ignored cookies are outside the key, so the origin must not shape a stored response by them. */
static void add_heeded_cookies(struct buffer *block, const struct backend_request *bereq)
{
    size_t start = block->len;
    buffer_add(block, VIEW("Cookie: "));
    size_t value_start = block->len;
    key_add_cookies(block, bereq->request, &bereq->decision.keys);
    if (block->len == value_start)
        block->len = start;
    else
        buffer_add(block, VIEW("\r\n"));
}

static void add_client_fields(struct buffer *block, const struct backend_request *bereq)
{
    const struct request *request = bereq->request;
    uint64_t skipped = WRITTEN_ANEW | (bereq->verbatim ? 0 : SELECTION_FIELDS), hops;
    const struct key_settings *keys = &bereq->decision.keys;
    if (keys->has_cookies || (is_get_or_head(request) && keys->ignore_cookies.count > 0)) {
        skipped |= FIELD_BIT(FIELD_COOKIE);
        add_heeded_cookies(block, bereq);
    }
    if (request_max_forwards(request, &hops) && hops > 0) {
        skipped |= FIELD_BIT(FIELD_MAX_FORWARDS);
        buffer_printf(block, "Max-Forwards: %ju\r\n", (uintmax_t)(hops - 1));
    }
    for (size_t i = 0; i < request->fields.count; i++) {
        const struct field *field = &request->fields.items[i];
        if (!(skipped & FIELD_BIT(field->id)) && !field_is_hop_by_hop(&request->fields, field))
            block_add(block, field->name, field->value);
    }
}

static void add_forwarded_for(struct buffer *block, const struct fields *fields,
                              const union address *peer)
{
    buffer_add(block, VIEW("X-Forwarded-For: "));
    for (size_t i = 0; i < fields->count; i++) {
        if (fields->items[i].id == FIELD_X_FORWARDED_FOR && fields->items[i].value.len > 0) {
            buffer_add(block, fields->items[i].value);
            buffer_add(block, VIEW(", "));
        }
    }
    buffer_add(block, view_of(format_ip(peer).text));
    buffer_add(block, VIEW("\r\n"));
}

static void add_own_fields(struct buffer *block, const struct backend_request *bereq,
                           const struct client *client)
{
    struct view name = view_of(bereq->ref->generation->config->server.name);
    unsigned version = bereq->request->version;
    if (client->peer)
        add_forwarded_for(block, &bereq->request->fields, client->peer);
    block_add(block, VIEW("X-Forwarded-Proto"), client->secure ? VIEW("https") : VIEW("http"));
    buffer_add(block, view_of(version == 20   ? "Via: 2 "
                              : version == 10 ? "Via: 1.0 "
                                              : "Via: 1.1 "));
    buffer_add(block, name);
    buffer_add(block, VIEW("\r\nCDN-Loop: "));
    buffer_add(block, name);
    buffer_add(block, VIEW("; instance="));
    buffer_add(block, view_of(bereq->worker->proxy->instance));
    buffer_add(block, VIEW("\r\n"));
}

static bool add_validators(struct buffer *block, const struct backend_request *bereq)
{
    struct field items[FIELDS_MAX];
    struct fields stored = FIELDS_ON(items);
    struct object_meta meta = object_meta(bereq->stale);
    bool personal = bereq->stale_freshness.flags & FRESHNESS_PERSONAL;
    return status_is_success(meta.status) && block_parse(meta.head, &stored) &&
           conditional_add_validators(block, &stored, personal);
}

static struct edits edits_of(const struct backend_request *bereq)
{
    const struct decision *decision = &bereq->decision;
    return (struct edits){&bereq->ref->generation->config->origins[decision->origin].request_edits,
                          &decision->type->request_edits, decision->rules, .of_request = true};
}

bool backend_request_hides_variant(const struct backend_request *bereq,
                                   const struct fields *response)
{
    struct edits edits = edits_of(bereq);
    struct members members = members_of(response, FIELD_VARY);
    for (struct view name; members_next(&members, &name);)
        if (edits_fill_from_client(&edits, name))
            return true;
    return false;
}

static void add_fields(struct buffer *block, struct backend_request *bereq,
                       const struct client *client)
{
    const struct decision *decision = &bereq->decision;
    struct edits edits = edits_of(bereq);
    add_client_fields(block, bereq);
    add_own_fields(block, bereq, client);
    /* The query is the one that is sent, since dropped parameters are outside the key. */
    edits_apply(&edits, block,
                &(struct expansion){&bereq->ref->generation->config->server, bereq->request, client,
                                    &decision->client_url, decision->upstream_url.target});
    bereq->validating = bereq->stale && add_validators(block, bereq);
    if (bereq->slice.manifest)
        slice_add_request_fields(block, &bereq->slice);
}

struct fetch *backend_request_send(struct backend_request *bereq, const struct client *client,
                                   const struct fetch_handler *handler, void *context)
{
    const struct generation *generation = bereq->ref->generation;
    const struct decision *decision = &bereq->decision;
    const struct origin_config *origin = &generation->config->origins[decision->origin];
    char storage[4096];
    struct buffer block = buffer_on(storage, sizeof storage);
    add_fields(&block, bereq, client);
    struct fetch_request request = {.method = bereq->request->method_name,
                                    .host = decision->upstream_url.host,
                                    .target = decision->upstream_url.target,
                                    .fields = buffer_view(&block),
                                    .body_length = bereq->request->body_length,
                                    .websocket = bereq->request->websocket,
                                    .skips_parents = decision->skips_parents};
    char barrier_storage[128]; /* enough, so it never allocates */
    struct buffer barrier = buffer_on(barrier_storage, sizeof barrier_storage);
    if (origin->parents.count > 0) {
        request.skips_parents =
            request.skips_parents || !parent_rules_agree(generation->config, decision,
                                                         bereq->request, client, request.fields);
        request.affinity = parents_affinity(decision->key.text);
        parents_add_barrier(&barrier, bereq->worker->proxy, request.affinity, client->cutoff.time);
        request.parent_fields = buffer_view(&barrier);
    }
    bereq->sent = clock_monotonic();
    struct outage *outage = backend_request_outage(bereq);
    if (outage) {
        outage_note_sent(outage, decision->key.hash, bereq->sent);
        bereq->sent_in_outage = outage_is_on(outage);
    }
    struct fetch *fetch = NULL;
    if (!block.failed)
        fetch = fetch_start(bereq->worker->fetcher, generation->origins[decision->origin], &request,
                            handler, context);
    buffer_free(&block);
    return fetch;
}
