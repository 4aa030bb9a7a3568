/* One attempt at one request on one server: its timeouts, its pauses and the checks on its answer.
 * All on one loop's thread; handlers are called as fetch.h describes. */
#ifndef TTLPROXY_ORIGIN_TRANSFER_H
#define TTLPROXY_ORIGIN_TRANSFER_H

#include "origin/fetch_types.h"
#include "origin/server.h"

struct event_base;
struct transfer;
struct transfer_pool;

enum transfer_flags {
    /* Keep the head of a short response back for a moment, until its body begins, so that another
     * server can still answer if this one dies between the two. */
    TRANSFER_HOLD_HEAD = 1 << 0,
    TRANSFER_OWN_CONNECTION = 1 << 1, /* a new one, closed afterwards */
    TRANSFER_CONNECT_ONLY = 1 << 2,   /* complete once connected, with nothing sent */
};

struct transfer_failure {
    enum server_fault fault;
    bool sent;         /* the server may have seen the request */
    const char *cause; /* for the log */
};

struct transfer_pool *transfer_pool_new(struct event_base *base); /* NULL without memory */
void transfer_pool_free(struct transfer_pool *pool); /* once all have ended; takes NULL */

/* `server` and `request` are borrowed for the call. NULL without memory. */
struct transfer *transfer_start(struct transfer_pool *pool, const struct server *server,
                                const struct fetch_request *request, unsigned flags,
                                const struct fetch_handler *handler, void *context);
void transfer_resume(struct transfer *transfer);
void transfer_cancel(struct transfer *transfer);

/* Valid during an on_end whose result is not FETCH_COMPLETE. */
struct transfer_failure transfer_failure(const struct transfer *transfer);

#endif
