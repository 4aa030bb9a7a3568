/* Listeners: accepting within the limits, and draining. */
#include "frontend/frontend.h"

#include <errno.h>
#include <event2/event.h>
#include <netinet/tcp.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <unistd.h>

#include "base/check.h"
#include "base/clock.h"
#include "base/log.h"
#include "frontend/connection.h"
#include "frontend/handshake.h"

enum {
    /* A turn grows with the connections that it serves. Unless its accepts do too, new clients
     * starve in the kernel's queue while the worker is overloaded. */
    ACCEPTS_PER_TURN = 32,
    OPEN_FOR_AN_ACCEPT = 8,
    ACCEPTS_AT_DRAIN = 65536, /* more than a listener's queue holds */
};

/* In seconds. */
static const double PAUSE = 0.05;
static const double WARNING_INTERVAL = 60;

struct listener {
    struct frontend *frontend;
    struct event *event;
    bool secure;
    struct listener *next;
};

struct frontend {
    struct listener *listeners;
    struct event *pause_over;
    double quiet_until;
    struct event *drain_over;
    void (*done)(void *context);
    void *done_context;
    struct connections connections;
};

/* Returns 0 or the error. */
static int accept_one(struct listener *listener)
{
    union address peer = {0};
    socklen_t size = sizeof peer;
    int socket =
        accept4(event_get_fd(listener->event), &peer.any, &size, SOCK_NONBLOCK | SOCK_CLOEXEC);
    if (socket < 0)
        return errno;
    struct connections *set = &listener->frontend->connections;
    connection_open(set, socket, &peer, listener->secure, handshake_protocol(set->config, &peer));
    return 0;
}

/* Clients wait in the kernel's queue meanwhile. A listener left enabled would spin. */
static void pause_listeners(struct frontend *frontend, const char *cause)
{
    double now = clock_monotonic();
    if (now >= frontend->quiet_until) {
        log_warning("new connections have to wait: %s", cause);
        frontend->quiet_until = now + WARNING_INTERVAL;
    }
    atomic_store_explicit(&frontend->connections.counts->room_wanted, true, memory_order_relaxed);
    for (struct listener *listener = frontend->listeners; listener; listener = listener->next)
        event_del(listener->event);
    struct timeval interval = clock_interval(PAUSE);
    evtimer_add(frontend->pause_over, &interval);
}

static void on_pause_over(evutil_socket_t unused, short what, void *context)
{
    struct frontend *frontend = context;
    (void)unused, (void)what;
    atomic_store_explicit(&frontend->connections.counts->room_wanted, false, memory_order_relaxed);
    for (struct listener *listener = frontend->listeners; listener; listener = listener->next) {
        if (event_add(listener->event, NULL) != 0) {
            pause_listeners(frontend, "the listener cannot be watched");
            return;
        }
    }
}

static bool is_full(const struct connections *set)
{
    unsigned limit = set->config->max_connections;
    return limit > 0 && atomic_load_explicit(&set->counts->open, memory_order_relaxed) >= limit;
}

/* Only the first client of a turn is known to be there, so only it may displace another. */
static void on_listener(evutil_socket_t socket, short what, void *context)
{
    struct listener *listener = context;
    struct connections *set = &listener->frontend->connections;
    (void)socket, (void)what;
    if (is_full(set) && !connections_make_room(set)) {
        pause_listeners(listener->frontend, "max_connections are open, and none is idle");
        return;
    }
    int error = accept_one(listener);
    bool exhausted = error == EMFILE || error == ENFILE || error == ENOBUFS || error == ENOMEM;
    if (exhausted && !connections_make_room(set))
        pause_listeners(listener->frontend, strerror(error));
    size_t most = ACCEPTS_PER_TURN + set->count / OPEN_FOR_AN_ACCEPT;
    for (size_t i = 1; i < most && error == 0 && !is_full(set); i++)
        error = accept_one(listener);
}

bool frontend_listen(struct frontend *frontend, int socket, bool secure)
{
    /* Accepted sockets inherit it. We gather our own writes, so the kernel need not wait. */
    int on = 1;
    setsockopt(socket, IPPROTO_TCP, TCP_NODELAY, &on, sizeof on);

    struct listener *listener = malloc(sizeof *listener);
    struct event *event = listener ? event_new(frontend->connections.base, socket,
                                               EV_READ | EV_PERSIST, on_listener, listener)
                                   : NULL;
    if (!event || event_add(event, NULL) != 0) {
        if (event)
            event_free(event);
        free(listener);
        close(socket);
        return false;
    }
    *listener = (struct listener){frontend, event, secure, frontend->listeners};
    frontend->listeners = listener;
    return true;
}

static void close_listeners(struct frontend *frontend)
{
    while (frontend->listeners) {
        struct listener *listener = frontend->listeners;
        int socket = event_get_fd(listener->event);
        frontend->listeners = listener->next;
        event_free(listener->event);
        close(socket);
        free(listener);
    }
}

/* Closing a listener resets the clients in its queue, who may have sent their requests. */
static void accept_queued(struct listener *listener)
{
    for (int i = 0; i < ACCEPTS_AT_DRAIN; i++) {
        int error = accept_one(listener);
        if (error != 0 && error != ECONNABORTED)
            return;
    }
}

static void on_drain_over(evutil_socket_t unused, short what, void *context)
{
    struct frontend *frontend = context;
    struct connections *set = &frontend->connections;
    (void)unused, (void)what;
    set->when_empty = NULL;
    evtimer_del(frontend->drain_over);
    if (set->count > 0)
        log_warning("drain_timeout has passed: closing %zu connections", set->count);
    connections_reset_all(set);
    frontend->done(frontend->done_context);
}

void frontend_drain(struct frontend *frontend, void (*done)(void *context), void *context)
{
    struct connections *set = &frontend->connections;
    frontend->done = done;
    frontend->done_context = context;
    for (struct listener *listener = frontend->listeners; listener; listener = listener->next)
        accept_queued(listener);
    close_listeners(frontend);
    set->draining = true;
    set->when_empty = frontend->drain_over;
    connections_review(set);
    struct timeval interval = clock_interval(set->count > 0 ? set->config->drain_timeout : 0);
    evtimer_add(frontend->drain_over, &interval);
}

void frontend_configure(struct frontend *frontend, const struct server_config *config,
                        struct tls *tls)
{
    frontend->connections.config = config;
    frontend->connections.tls = tls;
    connections_review(&frontend->connections);
}

struct frontend *frontend_new(struct event_base *base, struct proxy_worker *worker,
                              struct connection_counts *counts)
{
    int needed = EV_FEATURE_ET | EV_FEATURE_EARLY_CLOSE;
    CHECK((event_base_get_features(base) & needed) == needed);
    struct frontend *frontend = calloc(1, sizeof *frontend);
    if (!frontend)
        return NULL;
    frontend->connections.base = base;
    frontend->connections.worker = worker;
    frontend->connections.counts = counts;
    frontend->pause_over = evtimer_new(base, on_pause_over, frontend);
    frontend->drain_over = evtimer_new(base, on_drain_over, frontend);
    if (!connections_init(&frontend->connections) || !frontend->pause_over ||
        !frontend->drain_over) {
        frontend_free(frontend);
        return NULL;
    }
    return frontend;
}

void frontend_free(struct frontend *frontend)
{
    if (!frontend)
        return;
    close_listeners(frontend);
    connections_release(&frontend->connections);
    if (frontend->pause_over)
        event_free(frontend->pause_over);
    if (frontend->drain_over)
        event_free(frontend->drain_over);
    free(frontend);
}
