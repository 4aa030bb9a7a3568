/* What a fetch asks of the origin, and why. On its worker's thread. */
#ifndef TTLPROXY_PROXY_FETCH_BACKEND_REQUEST_H
#define TTLPROXY_PROXY_FETCH_BACKEND_REQUEST_H

#include "origin/fetch.h"
#include "proxy/route/decision.h"
#include "proxy/runtime/state.h"
#include "proxy/slice/slice.h"

/* The caller of driver_new() sets the first group, and the driver keeps a copy of all that it
 * points to. Nothing changes once the request is sent. */
struct backend_request {
    struct proxy_worker *worker;
    struct generation_ref *ref;
    const struct request *request; /* the client's, with no false claims (client.h) */
    struct decision decision;
    struct slice slice;
    struct object *stale; /* what it revalidates, or NULL */
    struct freshness stale_freshness;
    bool verbatim; /* the client's Range and conditions go too; otherwise the whole is asked for */
    bool background; /* no client waits for it */
    bool may_slice;

    bool validating; /* it has the stale response's validators */
    bool sent_in_outage;
    double sent;
};

/* A POST passes, but a later GET may reuse its response, unless a rule says to pass. */
static inline bool backend_request_may_store(const struct backend_request *bereq)
{
    return !bereq->decision.pass ||
           (bereq->request->method == METHOD_POST && !bereq->decision.rule_passes);
}

static inline uint16_t backend_request_origin_slot(const struct backend_request *bereq)
{
    return bereq->ref->generation->origin_slots[bereq->decision.origin];
}

/* Under which hit-for-miss knows it. */
static inline uint64_t backend_request_shaped_hash(const struct backend_request *bereq)
{
    return decision_shaped_hash(&bereq->decision, bereq->decision.key.hash);
}

/* Where to tell how it fares. NULL for one that is not expected to fill the cache. */
static inline struct outage *backend_request_outage(const struct backend_request *bereq)
{
    return bereq->verbatim ? NULL
                           : origin_outage(bereq->ref->generation->origins[bereq->decision.origin]);
}

/* Whether the response varies on a field that was filled from the client's address or the
 * request's id, which no later request shows. */
bool backend_request_hides_variant(const struct backend_request *bereq,
                                   const struct fields *response);

/* As fetch_start(). */
struct fetch *backend_request_send(struct backend_request *bereq, const struct client *client,
                                   const struct fetch_handler *handler, void *context);

#endif
