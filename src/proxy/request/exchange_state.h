/* An exchange from the inside, for the files that take it through its life: exchange.c (what the
 * frontend calls), dispatch.c (where its response comes from), reply.c (its head), and source.c or
 * slices.c (its body). On its worker's thread. */
#ifndef TTLPROXY_PROXY_REQUEST_EXCHANGE_STATE_H
#define TTLPROXY_PROXY_REQUEST_EXCHANGE_STATE_H

#include "proxy/deliver/multipart.h"
#include "proxy/exchange.h"
#include "proxy/request/disk_wait.h"
#include "proxy/request/lookup.h"
#include "proxy/route/client.h"
#include "proxy/runtime/state.h"

/* What the cache did, for Cache-Status (RFC 9211), the counters and the log. */
struct outcome {
    const char *forward; /* why the origin was asked; NULL if it was not */
    const char *detail;
    const char *summary; /* one word, for the log */
    enum answer answer;
    int origin_status; /* 0 if it gave none */
    bool hit;
    bool from_disk;
    bool seen_before; /* the store had it stale, or its ghost */
    bool stored;
    bool collapsed;
    bool has_age;
    bool has_ttl;
    struct validity validity;
};

/* Zeroed for each request. */
struct progress {
    struct generation_ref *ref;
    struct exchange_client client;
    struct client who;
    struct route route;
    struct request_directives directives;
    const struct type_config *type; /* the response's, once that is known */
    double started;
    bool head_only;
    bool counted;
    struct outcome outcome;

    /* While it needs an origin. */
    struct request *request; /* a copy */
    struct flight *flight;
    struct reader reader;
    bool leads;
    bool alone;
    bool crowded_out; /* max_waiters were waiting already */
    bool verbatim;
    unsigned rounds;
    struct disk_wait disk_wait;

    /* For a large object (slices.h). */
    bool sliced;
    enum own_fetch own_fetch; /* for the manifest; the first slice's exchange is told of it too */
    struct exchange *inner;
    struct slice slice; /* in an inner exchange; the outer one holds the manifest */

    struct object *object; /* the body's source, unless the flight is */
    struct reply reply;    /* its status is 0 until there is one */
    bool final;
    uint64_t bytes_sent;
};

/* A worker keeps some for reuse, with their buffers, so that a hit allocates nothing. */
struct exchange {
    struct proxy_worker *worker;
    struct progress at;
    struct buffer key;
    struct buffer like; /* some variant of the URL, which shows what it varies on */
    struct buffer block;
    struct access_entry log;
    struct delivery delivery;
    SLIST_ENTRY(exchange) spare;
    struct selection selection;
};

/* One that has yet to be routed. NULL without memory. */
struct exchange *exchange_open(struct proxy_worker *worker, struct generation_ref *ref,
                               const struct exchange_client *client, struct moment now);

/* Those of its type, once it has one. */
struct counters *exchange_counters(const struct exchange *exchange);

/* Counts it as a pass, unless it has been counted or is only the inner exchange for a slice. */
void exchange_count_pass(struct exchange *exchange);

/* Lets go of all that it holds. */
void exchange_dispose(struct exchange *exchange);

/* Frees a stopped worker's spare exchanges. */
void exchange_free_spares(struct proxy_worker *worker);

#endif
