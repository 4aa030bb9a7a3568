/* Driving a flight: its request goes out, and its response comes in. On the flight's own worker. */
#ifndef TTLPROXY_PROXY_FETCH_DRIVER_H
#define TTLPROXY_PROXY_FETCH_DRIVER_H

#include "proxy/busy/busy.h"
#include "proxy/request/lookup.h"
#include "proxy/route/client.h"

/* A flight that has yet to be launched, and must be. It revalidates what `result` has, if
 * anything; `result` may be NULL. NULL without memory. */
struct flight *fill_new(struct proxy_worker *worker, struct generation_ref *ref,
                        const struct request *request, const struct route *route,
                        const struct lookup_result *result);

/* Outside the flight table's lock. The flight then looks after itself, and may be gone on return
 * unless the caller has joined it. */
void fill_launch(struct flight *flight, const struct client *client);

/* For the leader: as exchange_upload() and its kin. */
bool fill_wants_upload(const struct flight *flight);
size_t fill_upload(struct flight *flight, struct view bytes);
void fill_upload_end(struct flight *flight);

/* For the leader: moves the oldest interim response's fields to `block` and returns its status, or
 * returns 0. */
int fill_take_interim(struct flight *flight, struct buffer *block);

/* Fails every flight of a worker that has stopped. */
void fill_abandon_all(struct proxy_worker *worker);

#endif
