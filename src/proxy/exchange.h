/* One request and its response, as a frontend sees them, whatever the protocol. All on the thread
 * of the worker that started it.
 *
 * The frontend pulls: it asks for the reply, then for the body, as fast as its client reads. When
 * told to wait, it is woken later from the loop, never from inside a call to anything here. A hit
 * is ready as soon as exchange_start() returns. Every exchange ends in exchange_close(). */
#ifndef TTLPROXY_PROXY_EXCHANGE_H
#define TTLPROXY_PROXY_EXCHANGE_H

#include "base/address.h"
#include "http/message.h"
#include "proxy/deliver/body.h"
#include "proxy/deliver/reply.h"

struct exchange;
struct proxy_worker;

struct exchange_client {
    const union address *peer; /* after any PROXY header; valid until the exchange is closed */
    /* Something may have changed: a reply, more body, or room to upload. It may close the exchange.
     * Spurious calls happen. */
    void (*wake)(void *context);
    void *context;
};

/* `request` is borrowed for this call only. NULL without memory. */
struct exchange *exchange_start(struct proxy_worker *worker, const struct request *request,
                                const struct exchange_client *client);

/* An exchange that only answers with an error, for a request that the frontend will not pass on.
 * `cause` is a static sentence for the body. NULL without memory. */
struct exchange *exchange_refuse(struct proxy_worker *worker, int status, const char *cause,
                                 const struct exchange_client *client);

/* NULL means wait. Any status from 102 to 199 is interim: send or skip it, and call
 * exchange_next_reply(), which ends its validity. A final one lasts as long as the exchange. */
const struct reply *exchange_reply(struct exchange *exchange);
void exchange_next_reply(struct exchange *exchange);

/* Points `pieces` at the next unsent bytes, without copying. `count` comes in as their number and
 * goes out as the number filled. The bytes stay in place until they are reported as sent, and
 * asking again gives the same ones first. */
enum body_state exchange_body(struct exchange *exchange, struct iovec *pieces, size_t *count);
void exchange_sent(struct exchange *exchange, size_t bytes);

/* Of the first `bytes` that exchange_body() has just given, how many will never be overwritten,
 * even after the exchange is closed: the kernel may keep references to those. */
size_t exchange_pin_pages(struct exchange *exchange, size_t bytes);

/* Whether the request's body is wanted, and so whether to send "100 Continue". */
bool exchange_wants_upload(const struct exchange *exchange);

/* Takes some of the request's body, or after a 101 of the tunnel's bytes, and returns how many; if
 * not all, wait. Bytes that are not wanted are taken and dropped. */
size_t exchange_upload(struct exchange *exchange, struct view bytes);
void exchange_upload_end(struct exchange *exchange);

/* At any point; an unfinished upload is cut off at the origin. No wake follows. */
void exchange_close(struct exchange *exchange);

/* Frees what a worker that has stopped kept for reuse. */
void exchange_free_spares(struct proxy_worker *worker);

#endif
