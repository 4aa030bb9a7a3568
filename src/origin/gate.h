/* The cap on one origin's connections, for all workers together, and the queue before it.
 *
 * A gate is used from any thread. A lobby is where one worker's tickets wait; it and they belong to
 * that worker's thread. */
#ifndef TTLPROXY_ORIGIN_GATE_H
#define TTLPROXY_ORIGIN_GATE_H

#include <stdatomic.h>
#include <sys/queue.h>

#include "origin/alarm.h"

enum {
    GATE_QUEUE_MAX = 4096
};

struct gate;
struct lobby;

/* Zeroed, with `on_turn` and `context` set. The rest is private. */
struct ticket {
    /* From the loop, unless the ticket was admitted at once: it is now, or it has waited in vain.
     */
    void (*on_turn)(void *context, bool admitted);
    void *context;

    struct gate *gate;
    struct lobby *lobby; /* while it waits */
    atomic_bool admitted;
    struct alarm patience;
    TAILQ_ENTRY(ticket) in_gate;
    TAILQ_ENTRY(ticket) in_lobby;
};

enum admission {
    GATE_ADMITTED,
    GATE_QUEUED, /* on_turn follows; in the loop's next turn, if the queue is full */
    GATE_NO_MEMORY,
};

struct gate *gate_new(void); /* NULL without memory */
struct gate *gate_hold(struct gate *gate);
void gate_release(struct gate *gate); /* takes NULL */

struct lobby *lobby_new(struct event_base *base); /* NULL without memory or a descriptor */
void lobby_free(struct lobby *lobby);             /* once it is empty; takes NULL */

/* First come, first served. The latest `limit` given is the gate's. */
enum admission gate_enter(struct gate *gate, unsigned limit, struct lobby *lobby,
                          struct ticket *ticket, double patience);

/* Gives up the ticket's connection or its place in the queue; harmless if it has neither. */
void gate_leave(struct ticket *ticket);

#endif
