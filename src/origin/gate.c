#include "origin/gate.h"

#include <pthread.h>
#include <stdlib.h>

#include "base/check.h"

struct gate {
    atomic_uint users;
    pthread_mutex_t lock;
    unsigned limit;
    unsigned inside;
    unsigned waiting;
    TAILQ_HEAD(, ticket) queue;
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
    TAILQ_REMOVE(&gate->queue, ticket, link);
    gate->waiting--;
}

/* Under the lock, which keeps a ticket from leaving before its letter is posted. */
static void admit_waiters(struct gate *gate)
{
    while (gate->waiting > 0 && gate->inside < gate->limit) {
        struct ticket *ticket = TAILQ_FIRST(&gate->queue);
        unqueue(gate, ticket);
        gate->inside++;
        ticket->admitted = true;
        mailbox_post(ticket->mailbox, &ticket->admission);
    }
}

void gate_leave(struct ticket *ticket)
{
    struct gate *gate = ticket->gate;
    alarm_destroy(&ticket->patience);
    if (!gate)
        return;
    pthread_mutex_lock(&gate->lock);
    if (ticket->admitted)
        gate->inside--;
    else
        unqueue(gate, ticket);
    admit_waiters(gate);
    pthread_mutex_unlock(&gate->lock);
    ticket->gate = NULL;
    mailbox_withdraw(ticket->mailbox, &ticket->admission);
}

static void on_admission(void *context)
{
    struct ticket *ticket = context;
    alarm_destroy(&ticket->patience);
    ticket->on_turn(ticket->context, true);
}

static void on_patience_lost(void *context)
{
    struct ticket *ticket = context;
    if (ticket->admitted) /* its letter is on the way */
        return;
    gate_leave(ticket);
    ticket->on_turn(ticket->context, false);
}

static bool wait_in_line(struct gate *gate, struct ticket *ticket, double patience)
{
    if (!alarm_init(&ticket->patience, ticket->base, on_patience_lost, ticket))
        return false;
    if (gate->waiting < GATE_QUEUE_MAX) {
        ticket->gate = gate;
        ticket->admission = (struct letter){.deliver = on_admission, .context = ticket};
        TAILQ_INSERT_TAIL(&gate->queue, ticket, link);
        gate->waiting++;
    }
    alarm_set(&ticket->patience, ticket->gate ? patience : 0);
    return true;
}

enum admission gate_enter(struct gate *gate, unsigned limit, struct ticket *ticket, double patience)
{
    enum admission admission = GATE_ADMITTED;
    pthread_mutex_lock(&gate->lock);
    gate->limit = limit;
    admit_waiters(gate);
    if (gate->inside < limit) {
        gate->inside++;
        ticket->gate = gate;
        ticket->admitted = true;
    } else {
        admission = wait_in_line(gate, ticket, patience) ? GATE_QUEUED : GATE_NO_MEMORY;
    }
    pthread_mutex_unlock(&gate->lock);
    return admission;
}
