/* The cap on one origin's connections, for all workers together, and the queue before it. A limit
 * is used from any thread; a slot from its own loop's. */
#ifndef TTLPROXY_ORIGIN_CONNECTION_LIMIT_H
#define TTLPROXY_ORIGIN_CONNECTION_LIMIT_H

#include <stdatomic.h>

#include "base/alarm.h"
#include "base/mailbox.h"

enum {
    SLOT_WAITERS_MAX = 4096
};

struct connection_limit;

/* Set the first four members and zero the rest. It is good for one acquisition. */
struct connection_slot {
    struct event_base *base;
    struct mailbox *mailbox; /* that loop's */
    /* Ends a wait, from the loop: the slot is granted, or the wait has timed out. */
    void (*on_wait_over)(void *context, bool granted);
    void *context;

    struct connection_limit *limit; /* while it is granted or queued */
    atomic_bool granted;
    struct alarm timeout;
    struct letter grant;
    TAILQ_ENTRY(connection_slot) link;
};

enum slot_result {
    SLOT_GRANTED,
    SLOT_QUEUED, /* on_wait_over follows; in the loop's next turn, if the queue is full */
    SLOT_NO_MEMORY,
};

struct connection_limit *connection_limit_new(void); /* NULL without memory */
struct connection_limit *connection_limit_hold(struct connection_limit *limit);
void connection_limit_release(struct connection_limit *limit); /* takes NULL */

/* First come, first served. The latest `most` given applies to all. */
enum slot_result connection_slot_acquire(struct connection_limit *limit, unsigned most,
                                         struct connection_slot *slot, double timeout);

/* Gives up the slot's connection or its place in the queue; harmless if it has neither. */
void connection_slot_release(struct connection_slot *slot);

#endif
