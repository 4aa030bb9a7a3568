/* Client connections: their events, unread input, timeouts and end, whatever protocol they speak.
 * All on one worker's thread.
 *
 * A protocol does all that it can and then says what comes next; it never frees its connection. */
#ifndef TTLPROXY_FRONTEND_CONNECTION_H
#define TTLPROXY_FRONTEND_CONNECTION_H

#include <sys/queue.h>

#include "base/pool.h"
#include "config/config.h"
#include "frontend/peers.h"
#include "net/transport.h"

enum next {
    /* Each wait has its own timeout. */
    WAIT_FIRST,  /* for the first byte of the first request */
    WAIT_HEAD,   /* for the rest of a request's head, or of a handshake */
    WAIT_IDLE,   /* for another request */
    WAIT_CLIENT, /* for the client to send its body, or to read ours */
    WAIT_TUNNEL,
    WAIT_LINGER,   /* for the client to stop sending, after our last byte */
    WAIT_EXCHANGE, /* which keeps its own timeouts; or for its turn in the run queue */
    WAIT_COUNT,

    GO_ON,        /* advance again */
    END_IDLE,     /* nothing is under way */
    END_ANSWERED, /* the client must be able to read what was sent, even if it is still sending */
    END_CUT,      /* likewise, but what was sent is incomplete */
    END_RESET,
};

struct connection;

struct protocol {
    enum next (*advance)(struct connection *connection);
    enum next (*expire)(struct connection *connection); /* its wait has run out */
    void (*release)(struct connection *connection);     /* frees `state`; may be NULL */
};

struct connection {
    struct transport transport;
    struct connections *set;
    const struct protocol *protocol;
    void *state;       /* the protocol's */
    struct view input; /* read and not yet used: the protocol skips what it uses */
    struct buffer kept_input;
    enum next waiting;
    bool progressed; /* set by the protocol, to start the timeout afresh */
    bool secure;
    bool scheduled;
    bool has_turn; /* it has just come off the run queue */
    double since;
    double linger_until;
    double waited_for_client; /* since its rate was last judged, up to `since` */
    TAILQ_ENTRY(connection) in_queue;
    TAILQ_ENTRY(connection) in_run_queue;
    struct event *event;
    union address peer;
    struct peer *counted_as; /* NULL if its address has no limit */
};

TAILQ_HEAD(connection_queue, connection);

/* One worker's connections, and the memory that they use in turn. */
struct connections {
    struct event_base *base;
    struct proxy_worker *worker;
    struct connection_counts *counts;
    const struct server_config *config;
    struct tls *tls;
    size_t count;
    bool draining;
    struct event *when_empty; /* borrowed; activated when the last one closes. May be NULL */

    struct connection_queue queues[WAIT_COUNT]; /* the longest wait first */
    struct event *sweep;
    double sweep_at;
    struct connection_queue run_queue; /* those with work left over for a later turn */
    size_t run_queue_length;
    struct event *resume;

    struct pool pool;
    struct buffer output; /* empty between uses */
    struct transport_scratch scratch;
    struct splice_pipe pipe;
    char input[64 * 1024];
};

/* `set` starts zeroed but for its first three members. False without memory; release it even so. */
bool connections_init(struct connections *set);
void connections_release(struct connections *set);

/* Call after a change to `config` or `draining`. */
void connections_review(struct connections *set);

/* Closes the connection that will be missed least; false if all are at work. */
bool connections_make_room(struct connections *set);

void connections_reset_all(struct connections *set);

/* Takes over `fd`, and closes it if there is no memory. */
void connection_open(struct connections *set, int fd, const union address *peer, bool secure,
                     const struct protocol *protocol);

/* Adds to `input`, which may move. False if nothing came. */
bool connection_read(struct connection *connection);

/* Sends the set's `output`, as transport_put() does, and empties it. */
void connection_put_output(struct connection *connection);

/* Between two requests. True if the next is there already, and must wait in the run queue so that
 * clients with one request go first: the protocol then returns WAIT_EXCHANGE. */
bool connection_should_yield(struct connection *connection);

/* Advances now, which may free the connection. Only from the loop. */
void connection_run(struct connection *connection);

/* Advances later in this turn of the loop, or in its place in the run queue; once however often it
 * is asked. */
void connection_wake(struct connection *connection);

#endif
