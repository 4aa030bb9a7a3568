#include "proxy/purge/intake.h"

#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>

#include "proxy/purge/fleet.h"
#include "proxy/runtime/state.h"

STAILQ_HEAD(tickets, purge_ticket);

/* Whoever is last frees it: its sender, or the control thread. */
struct purge_ticket {
    struct purge_intake *intake;
    struct purger *purger;
    struct purge_order order;
    struct mailbox *mailbox;
    struct letter *wake; /* NULL once it is released */
    bool answered;
    struct synthetic answer;
    char sentence[320];
    STAILQ_ENTRY(purge_ticket) link;
    char text[];
};

/* It exists while it has purges under way. */
struct purger {
    struct address_text address;
    uint16_t origin;
    size_t count;
    bool sweeping;
    struct tickets waiting_urls;
    struct tickets waiting_sweeps;
    LIST_ENTRY(purger) link;
};

struct purge_intake {
    struct proxy *proxy;
    struct mailbox *mailbox;
    struct letter turn;
    pthread_mutex_t lock; /* of the purgers, and of each ticket's `wake` and `answered` */
    LIST_HEAD(, purger) purgers;
};

static bool sweeps(const struct purge_ticket *ticket)
{
    return ticket->order.kind != PURGE_URL;
}

static void set_answer(struct purge_ticket *ticket, int status, const char *cause)
{
    ticket->answer =
        (struct synthetic){.status = status, .cause = cause, .detail = "purge", .summary = "purge"};
}

/* Applications look at nothing but the status, so 200 must mean that there is no more to do. */
static void describe(struct purge_ticket *ticket, const struct purge_outcome *outcome)
{
    char *sentence = ticket->sentence;
    size_t size = sizeof ticket->sentence;
    if (!outcome->applied) {
        set_answer(ticket, 503, "The proxy is out of memory.");
    } else if (!outcome->durable) {
        set_answer(ticket, 503, "Purged, but the disk has not recorded it. Try again.");
    } else if (outcome->has_fleet && outcome->unpublished) {
        snprintf(sentence, size, "Purged on this node only: %s. Try again.", outcome->unpublished);
        set_answer(ticket, 503, sentence);
    } else {
        snprintf(sentence, size, "%s %ju object%s.", ticket->order.soft ? "Expired" : "Purged",
                 (uintmax_t)outcome->objects, outcome->objects == 1 ? "" : "s");
        set_answer(ticket, 200, sentence);
    }
}

static void on_purged(void *context, const struct purge_outcome *outcome)
{
    struct purge_ticket *ticket = context;
    struct purge_intake *intake = ticket->intake;
    struct purger *purger = ticket->purger;
    describe(ticket, outcome);
    pthread_mutex_lock(&intake->lock);
    if (sweeps(ticket)) {
        purger->sweeping = false;
        mailbox_post(intake->mailbox, &intake->turn);
    }
    if (--purger->count == 0) {
        LIST_REMOVE(purger, link);
        free(purger);
    }
    ticket->answered = true;
    if (ticket->wake)
        mailbox_post(ticket->mailbox, ticket->wake);
    else
        free(ticket);
    pthread_mutex_unlock(&intake->lock);
}

static void take_due(struct purger *purger, bool all, struct tickets *due)
{
    STAILQ_CONCAT(due, &purger->waiting_urls);
    while (!STAILQ_EMPTY(&purger->waiting_sweeps) && (all || !purger->sweeping)) {
        struct purge_ticket *ticket = STAILQ_FIRST(&purger->waiting_sweeps);
        STAILQ_REMOVE_HEAD(&purger->waiting_sweeps, link);
        STAILQ_INSERT_TAIL(due, ticket, link);
        purger->sweeping = true;
    }
}

static void start_due(struct purge_intake *intake, bool all)
{
    struct tickets due = STAILQ_HEAD_INITIALIZER(due);
    struct purger *purger;
    pthread_mutex_lock(&intake->lock);
    LIST_FOREACH (purger, &intake->purgers, link)
        take_due(purger, all, &due);
    pthread_mutex_unlock(&intake->lock);
    for (struct purge_ticket *ticket = STAILQ_FIRST(&due), *next; ticket; ticket = next) {
        next = STAILQ_NEXT(ticket, link);
        if (fleet_purge(intake->proxy, &ticket->order, on_purged, ticket) != PURGE_STARTED)
            on_purged(ticket, &(struct purge_outcome){0});
    }
}

static void on_turn(void *context)
{
    start_due(context, false);
}

struct purge_intake *purge_intake_new(struct proxy *proxy)
{
    struct purge_intake *intake = malloc(sizeof *intake);
    if (!intake)
        return NULL;
    *intake = (struct purge_intake){.proxy = proxy,
                                    .mailbox = mailbox_new(proxy->control),
                                    .turn = {.deliver = on_turn, .context = intake},
                                    .lock = PTHREAD_MUTEX_INITIALIZER};
    if (intake->mailbox)
        return intake;
    free(intake);
    return NULL;
}

void purge_intake_flush(struct purge_intake *intake)
{
    if (intake)
        start_due(intake, true);
}

void purge_intake_free(struct purge_intake *intake)
{
    if (intake)
        mailbox_free(intake->mailbox);
    free(intake);
}

/* Under the lock. NULL if the origin has too many, or without memory. */
static struct purger *purger_of(struct purge_intake *intake, const struct purge_sender *sender)
{
    struct purger *purger;
    size_t others = 0;
    LIST_FOREACH (purger, &intake->purgers, link) {
        if (purger->origin != sender->origin)
            continue;
        if (strcmp(purger->address.text, sender->address.text) == 0)
            return purger;
        others++;
    }
    purger = others < PURGERS_OF_ORIGIN_MAX ? malloc(sizeof *purger) : NULL;
    if (!purger)
        return NULL;
    *purger = (struct purger){.address = sender->address, .origin = sender->origin};
    STAILQ_INIT(&purger->waiting_urls);
    STAILQ_INIT(&purger->waiting_sweeps);
    LIST_INSERT_HEAD(&intake->purgers, purger, link);
    return purger;
}

struct purge_ticket *purge_intake_add(struct purge_intake *intake, const struct purge_order *order,
                                      const struct purge_sender *sender)
{
    struct purge_ticket *ticket = malloc(sizeof *ticket + purge_order_size(order));
    if (!ticket)
        return NULL;
    *ticket =
        (struct purge_ticket){.intake = intake, .mailbox = sender->mailbox, .wake = sender->wake};
    ticket->order = purge_order_copy(order, ticket->text);
    pthread_mutex_lock(&intake->lock);
    struct purger *purger = ticket->purger = purger_of(intake, sender);
    if (purger && purger->count < PURGES_OF_PURGER_MAX) {
        struct tickets *queue = sweeps(ticket) ? &purger->waiting_sweeps : &purger->waiting_urls;
        STAILQ_INSERT_TAIL(queue, ticket, link);
        purger->count++;
        mailbox_post(intake->mailbox, &intake->turn);
    } else {
        set_answer(ticket, 429, "Too many purges are under way. Try again.");
        ticket->answered = ticket->answer.is_refusal = true;
    }
    pthread_mutex_unlock(&intake->lock);
    return ticket;
}

const struct synthetic *purge_ticket_answer(struct purge_ticket *ticket)
{
    pthread_mutex_lock(&ticket->intake->lock);
    bool answered = ticket->answered;
    pthread_mutex_unlock(&ticket->intake->lock);
    return answered ? &ticket->answer : NULL;
}

void purge_ticket_release(struct purge_ticket *ticket)
{
    if (!ticket)
        return;
    struct purge_intake *intake = ticket->intake;
    pthread_mutex_lock(&intake->lock);
    ticket->wake = NULL;
    if (ticket->answered)
        free(ticket);
    pthread_mutex_unlock(&intake->lock);
}
