/* Calls that an event loop makes on behalf of any thread, its own included.
 *
 * A letter lives inside whatever it concerns, so posting never allocates and cannot fail. */
#ifndef TTLPROXY_BASE_MAILBOX_H
#define TTLPROXY_BASE_MAILBOX_H

#include <stdbool.h>
#include <sys/queue.h>

struct event_base;
struct mailbox;

/* A thread's event loop, and the mailbox that reaches it. */
struct loop {
    struct event_base *base;
    struct mailbox *mailbox;
};

/* Set the first two members and zero the rest. It goes to one mailbox only. */
struct letter {
    void (*deliver)(void *context);
    void *context;
    bool posted;
    TAILQ_ENTRY(letter) link;
};

/* NULL without memory or a descriptor. Undelivered letters are forgotten when it is freed. */
struct mailbox *mailbox_new(struct event_base *base);
void mailbox_free(struct mailbox *mailbox); /* takes NULL */

/* Any thread. Letters arrive in order, and one that is already waiting arrives once. */
void mailbox_post(struct mailbox *mailbox, struct letter *letter);

/* On the loop's thread, before the letter's memory goes. */
void mailbox_withdraw(struct mailbox *mailbox, struct letter *letter);

#endif
