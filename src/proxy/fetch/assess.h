/* The steps from a response's head to a backend_response, which cacheability.c and large.c share.
 * On the fetch's worker. */
#ifndef TTLPROXY_PROXY_FETCH_ASSESS_H
#define TTLPROXY_PROXY_FETCH_ASSESS_H

#include "proxy/busy/backend_response.h"
#include "proxy/fetch/backend_request.h"
#include "rfc9111/storable.h"

/* The driver sets the first group, and zeroes the rest. */
struct assessment {
    const struct backend_request *bereq;
    struct backend_response *beresp;
    struct moment now;
    bool awaited; /* by more than its leader */

    struct object *object; /* a reference for the driver to what is to be stored, or NULL */
    bool is_draft;         /* which awaits its body */
};

enum head_outcome {
    HEAD_ACCEPTED,    /* it may be announced to the readers */
    HEAD_MANIFEST,    /* a large object: there is a manifest to store, and the body is not wanted */
    HEAD_WRONG_SLICE, /* not the slice that was asked for */
    HEAD_COVERED,     /* an error, for which the stale response may stand in */
    HEAD_ASK_AGAIN,   /* a 304 about some other response; the stale one has been removed */
    HEAD_NO_MEMORY,
};

void assess_type(struct assessment *assessment, const struct fields *fields);

/* What RFC 9111 needs to know, once the type is set. */
struct fetched assess_fetched(const struct assessment *assessment, const struct response *response);

/* Returns NULL, or why the response is not stored. `of_request` is set if that says nothing of the
 * response that another client would get. */
const char *assess_storability(struct assessment *assessment, const struct fetched *fetched,
                               bool *of_request);

/* Makes the draft, or renews the confirmed object. Returns whether it is too large to store. */
bool assess_start_object(struct assessment *assessment);

/* Whether a stale response is there that this one will not replace in the store: it is not stored
 * itself, or Vary has changed. */
bool assess_leaves_stale(const struct assessment *assessment);

/* The response, as the store would know it. */
struct object_meta backend_meta(const struct backend_request *bereq,
                                const struct backend_response *beresp);

/* Removes a stored object, if it is still there. */
void backend_discard(const struct backend_request *bereq, struct object *object, double now);

#endif
