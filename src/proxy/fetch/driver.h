/* A fetch driver: it sends one backend request, and writes the response into a busy object and
 * then into the store. Everything here is on the worker that made it.
 *
 * It looks after itself, and outlives the client that began it, its leader, for as long as the
 * response is of any use. It is freed once it has ended and the leader has let go. */
#ifndef TTLPROXY_PROXY_FETCH_DRIVER_H
#define TTLPROXY_PROXY_FETCH_DRIVER_H

#include "proxy/busy/busy.h"
#include "proxy/fetch/backend_request.h"

struct fetch_driver;

/* One that must be started. `leader` joins its busy object, and may be NULL. NULL without memory.
 */
struct fetch_driver *driver_new(const struct backend_request *bereq, struct busy_reader *leader,
                                struct moment now);

/* Under the key's lock, for a response that may be stored: enters it in the busy table. `like` is
 * some variant of the URL, which shows what it varies on, or empty. */
void driver_list(struct fetch_driver *driver, bool joinable, struct view like);

/* Outside that lock. Without a leader, the driver may be gone on return. */
void driver_start(struct fetch_driver *driver, const struct client *client);

/* For the leader, until it calls driver_release(). */

struct busy *driver_busy(const struct fetch_driver *driver);

/* As exchange_upload() and its kin. */
bool driver_wants_upload(const struct fetch_driver *driver);
size_t driver_upload(struct fetch_driver *driver, struct view bytes);
void driver_upload_end(struct fetch_driver *driver);

/* Moves the oldest interim response's fields to `block` and returns its status, or returns 0. */
int driver_take_interim(struct fetch_driver *driver, struct buffer *block);

/* Whether the reply must wait for the disk to note what the request has invalidated. The leader is
 * woken afterwards. */
bool driver_holds_reply(const struct fetch_driver *driver);

void driver_release(struct fetch_driver *driver);

/* Fails every fetch of a worker that has stopped. */
void driver_abandon_all(struct proxy_worker *worker);

#endif
