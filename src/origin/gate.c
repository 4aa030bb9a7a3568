#include "origin/gate.h"

#include <event2/event.h>
#include <pthread.h>
#include <stdlib.h>
#include <sys/eventfd.h>
#include <unistd.h>

#include "base/check.h"

TAILQ_HEAD(tickets, ticket);

struct gate {
    atomic_uint users;
    pthread_mutex_t lock;
    unsigned limit;
    unsigned inside;
    unsigned waiting;
    struct tickets queue;
};

struct lobby {
    struct event_base *base;
    int bell; /* an eventfd, rung by whichever thread admits one of `tickets` */
    struct event *listener;
    struct tickets tickets;
};

struct gate *gate_new(void)
{
    struct gate *gate = calloc(1, sizeof *gate);
    if (!gate)
        return NULL;
    pthread_mutex_init(&gate->lock, NULL);
    TAILQ_INIT(&gate->queue);
    return gate_hold(gate);
}

struct gate *gate_hold(struct gate *gate)
{
    gate->users++;
    return gate;
}

void gate_release(struct gate *gate)
{
    if (!gate || --gate->users > 0)
        return;
    CHECK(gate->inside == 0 && gate->waiting == 0);
    pthread_mutex_destroy(&gate->lock);
    free(gate);
}

static void unqueue(struct gate *gate, struct ticket *ticket)
{
    TAILQ_REMOVE(&gate->queue, ticket, in_gate);
    gate->waiting--;
}

/* Under the lock, which keeps a ticket from leaving and so its lobby alive. */
static void admit_waiters(struct gate *gate)
{
    while (gate->waiting > 0 && gate->inside < gate->limit) {
        struct ticket *ticket = TAILQ_FIRST(&gate->queue);
        int bell = ticket->lobby->bell;
        unqueue(gate, ticket);
        gate->inside++;
        ticket->admitted = true;
        eventfd_write(bell, 1);
    }
}

static void leave_lobby(struct ticket *ticket)
{
    if (!ticket->lobby)
        return;
    TAILQ_REMOVE(&ticket->lobby->tickets, ticket, in_lobby);
    ticket->lobby = NULL;
    alarm_destroy(&ticket->patience);
}

void gate_leave(struct ticket *ticket)
{
    struct gate *gate = ticket->gate;
    if (gate) {
        pthread_mutex_lock(&gate->lock);
        if (ticket->admitted)
            gate->inside--;
        else
            unqueue(gate, ticket);
        admit_waiters(gate);
        pthread_mutex_unlock(&gate->lock);
    }
    ticket->gate = NULL;
    leave_lobby(ticket);
}

static void end_wait(void *context)
{
    struct ticket *ticket = context;
    bool admitted = ticket->admitted;
    if (admitted)
        leave_lobby(ticket);
    else
        gate_leave(ticket);
    ticket->on_turn(ticket->context, admitted);
}

enum admission gate_enter(struct gate *gate, unsigned limit, struct lobby *lobby,
                          struct ticket *ticket, double patience)
{
    enum admission admission = GATE_QUEUED;
    pthread_mutex_lock(&gate->lock);
    gate->limit = limit;
    admit_waiters(gate);
    if (gate->inside < limit) {
        gate->inside++;
        ticket->gate = gate;
        ticket->admitted = true;
        admission = GATE_ADMITTED;
    } else if (!alarm_init(&ticket->patience, lobby->base, end_wait, ticket)) {
        admission = GATE_NO_MEMORY;
    } else {
        ticket->lobby = lobby;
        TAILQ_INSERT_TAIL(&lobby->tickets, ticket, in_lobby);
        if (gate->waiting < GATE_QUEUE_MAX) {
            ticket->gate = gate;
            TAILQ_INSERT_TAIL(&gate->queue, ticket, in_gate);
            gate->waiting++;
        }
        alarm_set(&ticket->patience, ticket->gate ? patience : 0);
    }
    pthread_mutex_unlock(&gate->lock);
    return admission;
}

/* A ticket's turn comes by its alarm, because on_turn may take any other ticket off this list. */
static void on_bell(evutil_socket_t fd, short events, void *context)
{
    (void)events;
    struct lobby *lobby = context;
    eventfd_t rings = 0;
    eventfd_read(fd, &rings);
    struct ticket *ticket;
    TAILQ_FOREACH (ticket, &lobby->tickets, in_lobby)
        if (ticket->admitted)
            alarm_set(&ticket->patience, 0);
}

struct lobby *lobby_new(struct event_base *base)
{
    struct lobby *lobby = calloc(1, sizeof *lobby);
    if (!lobby)
        return NULL;
    lobby->base = base;
    TAILQ_INIT(&lobby->tickets);
    lobby->bell = eventfd(0, EFD_NONBLOCK | EFD_CLOEXEC);
    if (lobby->bell >= 0)
        lobby->listener = event_new(base, lobby->bell, EV_READ | EV_PERSIST, on_bell, lobby);
    if (!lobby->listener || event_add(lobby->listener, NULL) != 0) {
        lobby_free(lobby);
        return NULL;
    }
    return lobby;
}

void lobby_free(struct lobby *lobby)
{
    if (!lobby)
        return;
    CHECK(TAILQ_EMPTY(&lobby->tickets));
    if (lobby->listener)
        event_free(lobby->listener);
    if (lobby->bell >= 0)
        close(lobby->bell);
    free(lobby);
}
