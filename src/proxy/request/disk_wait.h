/* A request's wait for a body that has to come from the disk. On its worker's thread. */
#ifndef TTLPROXY_PROXY_REQUEST_DISK_WAIT_H
#define TTLPROXY_PROXY_REQUEST_DISK_WAIT_H

#include "proxy/runtime/state.h"

/* Starts zeroed. */
struct disk_wait {
    struct disk_read *read; /* NULL unless it waits */
    struct event *timer;
    struct mailbox *mailbox;
    struct letter *wake;
    bool overdue;
    unsigned tries;
    struct object *loaded; /* what the last read brought, or NULL */
};

/* Whether it is worth waiting for another read, rather than asking the origin. */
bool disk_wait_may_retry(const struct disk_wait *wait);

/* `wake` is posted when the read is over or overdue. One that cannot be started is over. */
void disk_wait_start(struct disk_wait *wait, struct proxy_worker *worker, struct object *stub,
                     struct letter *wake);

/* Whether the wait is over; then `read` is NULL again. */
bool disk_wait_poll(struct disk_wait *wait, struct proxy *proxy);

/* Nothing is posted after this. */
void disk_wait_end(struct disk_wait *wait, struct proxy *proxy);

#endif
