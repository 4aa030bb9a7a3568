/* A connection is registered with the kernel once, edge-triggered. Waits of one kind all last as
 * long, so a queue in order of arrival is in order of expiry too, and one timer serves them all. */
#include "frontend/connection.h"

#include <event2/event.h>
#include <math.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <unistd.h>

#include "base/check.h"
#include "base/clock.h"

/* A turn of the loop serves so many from the run queue, and such a part of it besides. So turns
 * stay short, and even a long queue comes round in a bounded number of them. */
enum {
    SCHEDULED_PER_TURN = 16,
    RUN_QUEUE_PART = 64,
};

/* In seconds. */
static const double LINGER_SILENCE = 2;
static const double LINGER_TOTAL = 30;
static const double DRAIN_FIRST_GRACE = 1;   /* a new client's request is on its way */
static const double DRAIN_IDLE_GRACE = 0.25; /* and so is a busy client's next one */
static const double SLOW_HEAD = 2;           /* beyond this, a head gives way to new clients */
static const double SWEEP_INTERVAL_MAX = 0.5;

static double timeout_of(const struct connections *set, enum next wait)
{
    const struct server_config *config = set->config;
    switch (wait) {
    case WAIT_FIRST:
        return set->draining ? DRAIN_FIRST_GRACE : config->header_timeout;
    case WAIT_HEAD:
        return config->header_timeout;
    case WAIT_IDLE:
        return set->draining ? DRAIN_IDLE_GRACE : config->idle_timeout;
    case WAIT_CLIENT:
        return config->stall_timeout;
    case WAIT_TUNNEL:
        return config->tunnel_timeout;
    case WAIT_LINGER:
        return LINGER_SILENCE;
    default:
        return INFINITY;
    }
}

static void sweep_by(struct connections *set, double deadline, double now)
{
    if (deadline >= set->sweep_at)
        return;
    set->sweep_at = fmin(deadline, now + SWEEP_INTERVAL_MAX);
    struct timeval interval = clock_interval(set->sweep_at - now);
    evtimer_add(set->sweep, &interval);
}

static void enqueue(struct connection *connection, enum next wait)
{
    struct connections *set = connection->set;
    double now = clock_monotonic();
    if (connection->waiting == WAIT_CLIENT)
        connection->waited_for_client += now - connection->since;
    connection->waiting = wait;
    connection->progressed = false;
    connection->since = now;
    TAILQ_INSERT_TAIL(&set->queues[wait], connection, in_queue);
    sweep_by(set, connection->since + timeout_of(set, wait), connection->since);
}

static void dequeue(struct connection *connection)
{
    TAILQ_REMOVE(&connection->set->queues[connection->waiting], connection, in_queue);
}

/* A timer, because an event made active would run before the loop looks at other sockets. */
static void resume_next_turn(struct connections *set)
{
    static const struct timeval at_once = {0};
    if (!evtimer_pending(set->resume, NULL))
        evtimer_add(set->resume, &at_once);
}

static void schedule(struct connection *connection)
{
    if (connection->scheduled)
        return;
    connection->scheduled = true;
    TAILQ_INSERT_TAIL(&connection->set->run_queue, connection, in_run_queue);
    connection->set->run_queue_length++;
    resume_next_turn(connection->set);
}

static void unschedule(struct connection *connection)
{
    if (!connection->scheduled)
        return;
    connection->scheduled = false;
    TAILQ_REMOVE(&connection->set->run_queue, connection, in_run_queue);
    connection->set->run_queue_length--;
}

static void end_protocol(struct connection *connection, bool complete)
{
    if (connection->protocol->release)
        connection->protocol->release(connection);
    connection->state = NULL;
    transport_end(&connection->transport, complete);
    connection->input = (struct view){0};
    buffer_free(&connection->kept_input);
}

static void destroy(struct connection *connection, bool reset)
{
    struct connections *set = connection->set;
    end_protocol(connection, !reset);
    dequeue(connection);
    unschedule(connection);
    peers_leave(connection->counted_as);
    event_free(connection->event);
    socket_close(&connection->transport.socket, reset);
    free(connection);
    atomic_fetch_sub_explicit(&set->counts->open, 1, memory_order_relaxed);
    if (--set->count == 0 && set->when_empty)
        event_active(set->when_empty, EV_TIMEOUT, 0);
}

static bool input_is_shared(const struct connection *connection)
{
    return connection->kept_input.len == 0;
}

/* Leaves `input` in the connection's own memory, followed by `more`. */
static void keep_input(struct connection *connection, struct view more)
{
    struct buffer *kept = &connection->kept_input;
    if (input_is_shared(connection))
        buffer_add(kept, connection->input);
    else if (kept->len > connection->input.len)
        buffer_drop(kept, kept->len - connection->input.len);
    buffer_add(kept, more);
    connection->transport.socket.failed |= kept->failed;
    connection->input = buffer_view(kept);
}

static void put_input_away(struct connection *connection)
{
    if (connection->input.len > 0 && input_is_shared(connection))
        keep_input(connection, (struct view){0});
    else if (connection->input.len == 0 && connection->kept_input.data)
        buffer_free(&connection->kept_input);
}

bool connection_read(struct connection *connection)
{
    struct connections *set = connection->set;
    put_input_away(connection);
    struct view fresh = {set->input,
                         transport_read(&connection->transport, set->input, sizeof set->input)};
    if (connection->input.len == 0)
        connection->input = fresh;
    else if (fresh.len > 0)
        keep_input(connection, fresh);
    return fresh.len > 0 && !connection->transport.socket.failed;
}

void connection_put_output(struct connection *connection)
{
    struct buffer *output = &connection->set->output;
    connection->transport.socket.failed |= output->failed;
    transport_put(&connection->transport, buffer_view(output));
    buffer_clear(output);
}

bool connection_should_yield(struct connection *connection)
{
    struct net_socket *socket = &connection->transport.socket;
    if (connection->has_turn || (connection->input.len == 0 && !socket->readable))
        return false;
    socket->yielded = true;
    return true;
}

/* A trickle would restart stall_timeout for ever. So each time that we have waited that long for
 * the client in all, it must have moved min_transfer_rate bytes for every second. */
static bool is_trickling(struct connection *connection)
{
    const struct server_config *config = connection->set->config;
    if (connection->waiting != WAIT_CLIENT || config->min_transfer_rate == 0)
        return false;
    double waited = connection->waited_for_client + clock_monotonic() - connection->since;
    if (waited < config->stall_timeout)
        return false;
    connection->waited_for_client -= waited;
    return (double)socket_take_moved(&connection->transport.socket) <
           (double)config->min_transfer_rate * waited;
}

/* Closing a socket that still receives would reset it, and could destroy our answer on its way. So
 * we stop sending, and discard what comes until the client closes too. */
static enum next linger(struct connection *connection)
{
    struct net_socket *socket = &connection->transport.socket;
    if (!socket_flush(socket))
        return WAIT_CLIENT;
    double now = clock_monotonic();
    if (connection->linger_until == 0) {
        connection->linger_until = now + LINGER_TOTAL;
        shutdown(socket->fd, SHUT_WR);
    }
    while (socket_receive(socket, connection->set->input, sizeof connection->set->input) > 0)
        connection->progressed = true;
    return socket->ended || now > connection->linger_until ? END_IDLE : WAIT_LINGER;
}

static enum next stop_lingering(struct connection *connection)
{
    if (connection->waiting != WAIT_LINGER)
        return END_RESET;
    return socket_has_unacknowledged(&connection->transport.socket) ? GO_ON : END_IDLE;
}

static const struct protocol lingering = {.advance = linger, .expire = stop_lingering};

static bool needs_lingering(const struct connection *connection, enum next end)
{
    if (end == END_IDLE)
        return connection->protocol != &lingering &&
               socket_has_unacknowledged(&connection->transport.socket);
    return end == END_ANSWERED || end == END_CUT;
}

/* Follows the protocol until it waits or ends. False if the connection is gone. */
static bool proceed(struct connection *connection, enum next next)
{
    struct net_socket *socket = &connection->transport.socket;
    socket_begin_turn(socket);
    if (next == GO_ON && is_trickling(connection))
        next = connection->protocol->expire(connection);
    while (next > WAIT_COUNT && !socket->failed) {
        if (needs_lingering(connection, next)) {
            end_protocol(connection, next != END_CUT);
            connection->protocol = &lingering;
        } else if (next != GO_ON) {
            break;
        }
        next = connection->protocol->advance(connection);
    }
    connection->has_turn = false;
    put_input_away(connection);
    if (next > WAIT_COUNT || socket->failed) {
        /* A failed handshake is not reset, so that its alert arrives. */
        destroy(connection, next == END_RESET || (socket->failed && connection->state));
        return false;
    }
    if (next != connection->waiting || connection->progressed) {
        dequeue(connection);
        enqueue(connection, next);
    }
    if (socket->yielded)
        schedule(connection);
    return true;
}

void connection_run(struct connection *connection)
{
    proceed(connection, GO_ON);
}

void connection_wake(struct connection *connection)
{
    event_active(connection->event, EV_TIMEOUT, 0);
}

static void on_socket(evutil_socket_t fd, short what, void *context)
{
    struct connection *connection = context;
    struct net_socket *socket = &connection->transport.socket;
    (void)fd;
    socket_note_events(socket, what);
    if (connection->scheduled)
        return;
    if (!proceed(connection, GO_ON) || !(what & EV_READ) || socket->yielded ||
        (socket->has_sent && !socket->readable))
        return;
    /* No read would tell that the client is gone: either the protocol has no use for input now, or
     * a reset came in one event with the bytes before it, and the short read stopped at those. */
    socket_check(socket);
    if (socket->failed)
        destroy(connection, true);
}

void connection_open(struct connections *set, int fd, const union address *peer, bool secure,
                     const struct protocol *protocol)
{
    struct connection *connection = malloc(sizeof *connection);
    struct event *event =
        connection ? event_new(set->base, fd, SOCKET_EVENTS, on_socket, connection) : NULL;
    if (!event) {
        free(connection);
        close(fd);
        return;
    }
    *connection = (struct connection){
        .transport = {.socket = {.fd = fd, .writable = true}, .scratch = &set->scratch},
        .set = set,
        .protocol = protocol,
        .secure = secure,
        .event = event,
        .peer = *peer,
    };
    set->count++;
    atomic_fetch_add_explicit(&set->counts->open, 1, memory_order_relaxed);
    atomic_fetch_add_explicit(&set->counts->accepted, 1, memory_order_relaxed);
    enqueue(connection, WAIT_FIRST);
    if (event_add(event, NULL) != 0)
        destroy(connection, true);
}

static void on_resume(evutil_socket_t unused, short what, void *context)
{
    struct connections *set = context;
    (void)unused, (void)what;
    size_t places = SCHEDULED_PER_TURN + set->run_queue_length / RUN_QUEUE_PART;
    for (struct connection *first; places > 0 && (first = TAILQ_FIRST(&set->run_queue)); places--) {
        unschedule(first);
        first->has_turn = true;
        event_active(first->event, first->transport.socket.readable ? EV_READ : EV_TIMEOUT, 0);
    }
    if (!TAILQ_EMPTY(&set->run_queue))
        resume_next_turn(set);
}

static void expire(struct connection *connection)
{
    struct net_socket *socket = &connection->transport.socket;
    double timeout = timeout_of(connection->set, connection->waiting);
    connection->progressed = true;
    /* A full socket wakes us only when much of it has drained, which takes a slow reader long. */
    bool still_reading = connection->waiting == WAIT_CLIENT && !socket->writable &&
                         socket_was_read_within(socket, timeout / 2);
    proceed(connection, still_reading ? GO_ON : connection->protocol->expire(connection));
}

static void on_sweep(evutil_socket_t unused, short what, void *context)
{
    struct connections *set = context;
    double now = clock_monotonic();
    (void)unused, (void)what;
    set->sweep_at = INFINITY;
    for (enum next wait = 0; wait < WAIT_COUNT; wait++) {
        double timeout = timeout_of(set, wait);
        struct connection *oldest;
        /* NOLINTNEXTLINE(clang-analyzer-unix.Malloc): it misses TAILQ_REMOVE moving the head */
        while ((oldest = TAILQ_FIRST(&set->queues[wait])) && oldest->since + timeout < now)
            expire(oldest);
        if (oldest)
            sweep_by(set, oldest->since + timeout, now);
    }
    if (atomic_load_explicit(&set->counts->room_wanted, memory_order_relaxed) &&
        connections_make_room(set))
        atomic_store_explicit(&set->counts->room_wanted, false, memory_order_relaxed);
}

bool connections_make_room(struct connections *set)
{
    static const enum next order[] = {WAIT_IDLE, WAIT_FIRST, WAIT_HEAD};
    for (size_t i = 0; i < COUNT_OF(order); i++) {
        struct connection *oldest = TAILQ_FIRST(&set->queues[order[i]]);
        while (oldest && socket_has_unread(&oldest->transport.socket))
            oldest = TAILQ_NEXT(oldest, in_queue);
        if (!oldest || (order[i] != WAIT_IDLE && clock_monotonic() - oldest->since < SLOW_HEAD))
            continue;
        if (proceed(oldest, oldest->protocol->expire(oldest)))
            destroy(oldest, false);
        return true;
    }
    return false;
}

void connections_review(struct connections *set)
{
    double now = clock_monotonic();
    sweep_by(set, now, now);
    for (enum next wait = 0; set->draining && wait < WAIT_COUNT; wait++) {
        struct connection *connection;
        TAILQ_FOREACH (connection, &set->queues[wait], in_queue)
            connection_wake(connection);
    }
}

void connections_reset_all(struct connections *set)
{
    for (enum next wait = 0; wait < WAIT_COUNT; wait++) {
        struct connection *following = TAILQ_FIRST(&set->queues[wait]);
        while (following) {
            struct connection *connection = following;
            following = TAILQ_NEXT(connection, in_queue);
            destroy(connection, wait != WAIT_LINGER && wait != WAIT_IDLE);
        }
    }
}

bool connections_init(struct connections *set)
{
    for (enum next wait = 0; wait < WAIT_COUNT; wait++)
        TAILQ_INIT(&set->queues[wait]);
    TAILQ_INIT(&set->run_queue);
    set->sweep_at = INFINITY;
    set->sweep = evtimer_new(set->base, on_sweep, set);
    set->resume = evtimer_new(set->base, on_resume, set);
    return set->sweep && set->resume;
}

void connections_release(struct connections *set)
{
    set->when_empty = NULL;
    connections_reset_all(set);
    if (set->sweep)
        event_free(set->sweep);
    if (set->resume)
        event_free(set->resume);
    pool_release(&set->pool);
    buffer_free(&set->output);
    splice_pipe_close(&set->pipe);
    buffer_free(&set->scratch.ciphertext);
}
