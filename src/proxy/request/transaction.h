/* A transaction: one request's search for its response, as a machine of the states below.
 * docs/architecture.md has the diagram. On its worker's thread.
 *
 * When it has to wait, its owner is woken later from the loop, and calls transaction_run(). */
#ifndef TTLPROXY_PROXY_REQUEST_TRANSACTION_H
#define TTLPROXY_PROXY_REQUEST_TRANSACTION_H

#include "proxy/deliver/outcome.h"
#include "proxy/fetch/driver.h"
#include "proxy/request/disk_wait.h"
#include "proxy/request/lookup.h"

enum transaction_state {
    TXN_RECEIVE,   /* follow the decision */
    TXN_LOOKUP,    /* ask the store */
    TXN_MISS,      /* ask it again under the busy table's lock; then join a fetch, or start one */
    TXN_PASS,      /* start a fetch that nobody shares */
    TXN_DISK_WAIT, /* the body is on disk */
    TXN_BUSY_WAIT, /* for the head of a fetch */
    TXN_FETCH_FAILED, /* see whether a stale response may stand in */
    TXN_PURGE_WAIT,   /* it is a purge, which the control thread applies */

    /* It has found its response: */
    TXN_STORED,    /* `object` */
    TXN_SLICED,    /* `object` is a manifest, and slices.h has the body */
    TXN_FETCHED,   /* in `busy`, where the body may still be arriving */
    TXN_SYNTHETIC, /* `synthetic` */
};

/* What its owner lends it, until transaction_end(). */
struct transaction_owner {
    struct proxy_worker *worker;
    struct generation_ref *ref;
    struct client client;
    void (*wake)(void *context);
    void *context;
};

/* Only transaction.c writes to it, but for the members that say otherwise. */
struct transaction {
    const struct transaction_owner *owner;
    enum transaction_state state;
    const struct request *request;
    struct request_directives directives;
    struct slice slice;       /* set by the owner, if it asks for one */
    enum own_fetch own_fetch; /* for a manifest; the owner passes that on to the first slice */

    /* The response. */
    const struct type_config *type; /* NULL if the decision was the answer */
    struct outcome outcome;         /* slices.c adds what the slices show */
    struct representation whole;
    struct view own; /* fields for this client alone */
    struct object *object;
    struct synthetic synthetic;
    bool counted;

    /* While it needs more than the store's memory. */
    struct request *request_copy;
    struct busy *busy;
    struct busy_reader reader;
    struct fetch_driver *driver; /* if it leads */
    struct fetch_failure failure;
    bool alone;    /* it shares no fetch */
    bool verbatim; /* and leaves its Range to the origin */
    unsigned restarts;
    struct disk_wait disk_wait;
    struct purge_ticket *purge;

    /* From here on it is not zeroed for each request, and the buffers keep their memory. */
    struct decision decision; /* set by the owner */
    struct buffer key;        /* for the owner to make the decision in */
    struct buffer kept;       /* the decision's text, once the request has been copied */
    struct buffer like;       /* some variant of the URL, which shows what it varies on */
    struct selection selection;
};

/* For one that is zeroed, or has ended. `request` is copied if the first transaction_run() does not
 * end in TXN_STORED or TXN_SYNTHETIC, and may be NULL if the decision is a synthetic response. */
void transaction_init(struct transaction *txn, const struct transaction_owner *owner,
                      const struct request *request);

/* Once it has a decision: goes as far as it can now. False while it has to wait. */
bool transaction_run(struct transaction *txn, struct moment now);

static inline bool transaction_is_done(const struct transaction *txn)
{
    return txn->state >= TXN_STORED;
}

/* From TXN_SLICED, when the first slice cannot be had. Both let go of the manifest, and are
 * followed by transaction_run(). */
void transaction_restart(struct transaction *txn, enum reader_state how);
void transaction_fail(struct transaction *txn, int status, const char *detail, const char *cause);

/* Counts it with this answer, unless it has been counted here before. That is owed only in
 * TXN_SLICED, and in TXN_FETCHED when the fetch fails: a storable one that does not counts its own.
 */
void transaction_count(struct transaction *txn, enum answer answer);

/* Lets go of all that it holds. No wake follows. */
void transaction_end(struct transaction *txn);

/* Frees those of an ended one's buffers that are larger. */
void transaction_trim(struct transaction *txn, size_t largest_kept);

#endif
