/* Asking the store for a request's response. When one may be served, the request steers
 * its policy under that same short lock. On a worker's thread. */
#ifndef TTLPROXY_PROXY_REQUEST_LOOKUP_H
#define TTLPROXY_PROXY_REQUEST_LOOKUP_H

#include "proxy/route/decision.h"
#include "proxy/runtime/state.h"
#include "rfc9111/selection.h"
#include "rfc9111/validity.h"

/* Whether the request has waited for a fetch of its own, which makes it a miss. */
enum own_fetch {
    OWN_FETCH_NONE,
    OWN_FETCH_MADE,
    OWN_FETCH_CONFIRMED
};

struct lookup {
    struct proxy_worker *worker;
    const struct generation *generation;
    const struct decision *decision;
    const struct request *request;
    const struct request_directives *directives;
    struct moment now;
    struct selection *selection; /* filled if it is served; NULL only looks */
    struct buffer *like;         /* if not NULL, gets a variant that was passed over */
    bool for_slice;              /* which is as fresh as its manifest was */
    bool shuns_slices;           /* a manifest counts as absent */
    enum own_fetch own_fetch;

    struct object *loaded; /* what a wait for the disk has brought, or NULL */
    bool reads_disk;       /* where that takes no waiting */

    /* After a fetch has failed. */
    bool troubled;
    enum origin_trouble trouble;
};

struct lookup_result {
    struct object *object; /* a reference for the caller, or NULL */
    struct object *stub;   /* likewise; without an object, if its body has to be waited for */
    enum store_absence absence;
    struct object_meta meta;
    const struct type_config *type;
    struct freshness freshness;
    struct validity validity;
    bool served;
    bool from_disk;
    struct representation whole; /* if it is served */
    double refresh_at; /* when RpR wants it revalidated, if this is its first hit; else 0 */
};

void lookup_run(const struct lookup *lookup, struct lookup_result *result);

/* Gives up its references. */
void lookup_result_release(struct store *store, const struct lookup_result *result);

#endif
