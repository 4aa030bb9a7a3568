/* The steps by which a response's head becomes a flight's arrival. On the flight's own worker. */
#ifndef TTLPROXY_PROXY_FETCH_STORAGE_H
#define TTLPROXY_PROXY_FETCH_STORAGE_H

#include "proxy/busy/busy.h"
#include "rfc9111/storable.h"

/* Removes a stored object, if it is still there. */
void arrival_discard(struct flight *flight, struct object *object, double now);

/* Not if Vary has changed, for then the response is filed as another variant. */
bool arrival_replaces_stale(const struct flight *flight);

void arrival_find_type(struct flight *flight, const struct fields *fields);

/* Returns NULL, or why the response is not stored. `of_request` is set if that says nothing of the
 * response that another client would get. */
const char *arrival_find_objection(struct flight *flight, const struct fetched *fetched,
                                   bool *of_request);

/* Makes the draft, or renews the metadata of the confirmed object. Returns whether it is too large
 * to store. */
bool arrival_start_object(struct flight *flight, double now);

/* Applies the purges that waited for the head, and seats the readers. */
void arrival_announce(struct flight *flight, struct moment now);

struct fetched arrival_fetched(const struct flight *flight, const struct response *response,
                               struct moment now);

#endif
