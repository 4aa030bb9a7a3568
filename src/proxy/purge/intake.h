/* Purges from the public listeners, on their way from a worker to the control thread and back.
 *
 * A purger is one address purging for one origin. Each runs one sweep at a time, and has a bounded
 * number of purges under way, so that none can take the control thread from the others. */
#ifndef TTLPROXY_PROXY_PURGE_INTAKE_H
#define TTLPROXY_PROXY_PURGE_INTAKE_H

#include "base/mailbox.h"
#include "proxy/purge/purge.h"
#include "proxy/route/decision.h"

struct purge_intake;
struct purge_ticket;

enum {
    PURGES_OF_PURGER_MAX = 1024,
    PURGERS_OF_ORIGIN_MAX = 64
};

/* These three are for the control thread. NULL without memory. */
struct purge_intake *purge_intake_new(struct proxy *proxy);

/* Once the workers have ended: starts every purge that still waits. Takes NULL. */
void purge_intake_flush(struct purge_intake *intake);

/* Once every purge has ended. Takes NULL. */
void purge_intake_free(struct purge_intake *intake);

/* The rest is for one worker. */

struct purge_sender {
    struct address_text address;
    uint16_t origin; /* a slot */
    struct mailbox *mailbox;
    struct letter *wake; /* is posted when there is an answer */
};

/* Copies the order. NULL without memory. */
struct purge_ticket *purge_intake_add(struct purge_intake *intake, const struct purge_order *order,
                                      const struct purge_sender *sender);

/* NULL until the purge has taken effect, or failed. It lasts as long as the ticket. */
const struct synthetic *purge_ticket_answer(struct purge_ticket *ticket);

/* The purge goes on, and the letter is not posted after this. Takes NULL. */
void purge_ticket_release(struct purge_ticket *ticket);

#endif
