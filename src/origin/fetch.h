/* Fetching from origins, on one worker's loop and from its thread only.
 *
 * Handlers are called from the loop, never from inside a function here, and may call any of them.
 */
#ifndef TTLPROXY_ORIGIN_FETCH_H
#define TTLPROXY_ORIGIN_FETCH_H

#include "origin/fetch_types.h"
#include "origin/origin.h"

struct fetcher;
struct fetch;

/* A token for Cache-Status' detail, such as "origin-timeout". */
const char *fetch_result_name(enum fetch_result result);

struct fetcher *fetcher_new(struct event_base *base); /* NULL without memory */
void fetcher_free(struct fetcher *fetcher);           /* once its fetches are gone */

/* Picks a parent or a server, and tries the others where that is safe. NULL without memory. */
struct fetch *fetch_start(struct fetcher *fetcher, struct origin *origin,
                          const struct fetch_request *request, const struct fetch_handler *handler,
                          void *context);

/* Goes on in both directions; harmless if neither waits. No timeout runs while a fetch waits for
 * its caller. */
void fetch_resume(struct fetch *fetch);

/* No handler is called again, and the origin may be freed. */
void fetch_cancel(struct fetch *fetch);

#endif
