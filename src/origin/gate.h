/* The cap on one origin's connections, for all workers together, and the queue before it. A gate is
 * used from any thread; a ticket from its own loop's. */
#ifndef TTLPROXY_ORIGIN_GATE_H
#define TTLPROXY_ORIGIN_GATE_H

#include <stdatomic.h>

#include "base/alarm.h"
#include "base/mailbox.h"

enum {
    GATE_QUEUE_MAX = 4096
};

struct gate;

/* Set the first four members and zero the rest. It is good for one entry. */
struct ticket {
    struct event_base *base;
    struct mailbox *mailbox; /* that loop's */
    /* Ends a wait, from the loop: the ticket is admitted, or has waited in vain. */
    void (*on_turn)(void *context, bool admitted);
    void *context;

    struct gate *gate; /* while it is inside or in the queue */
    atomic_bool admitted;
    struct alarm patience;
    struct letter admission;
    TAILQ_ENTRY(ticket) link;
};

enum admission {
    GATE_ADMITTED,
    GATE_QUEUED, /* on_turn follows; in the loop's next turn, if the queue is full */
    GATE_NO_MEMORY,
};

struct gate *gate_new(void); /* NULL without memory */
struct gate *gate_hold(struct gate *gate);
void gate_release(struct gate *gate); /* takes NULL */

/* First come, first served. The latest `limit` given is the gate's. */
enum admission gate_enter(struct gate *gate, unsigned limit, struct ticket *ticket,
                          double patience);

/* Gives up the ticket's connection or its place in the queue; harmless if it has neither. */
void gate_leave(struct ticket *ticket);

#endif
