/* The entries of the fleet's stream that are being applied. Several run at once, so that a long
 * sweep delays no other purge; the position moves only past those that have all ended. Control
 * thread. */
#ifndef TTLPROXY_PROXY_PURGE_QUEUE_H
#define TTLPROXY_PROXY_PURGE_QUEUE_H

#include <sys/queue.h>

#include "base/alarm.h"
#include "fleet/position.h"
#include "proxy/purge/purge.h"

struct purge_job;

struct purge_queue {
    struct proxy *proxy;
    /* Everything up to `position` has been applied. */
    void (*passed)(void *context, struct position position);
    void *context;

    STAILQ_HEAD(, purge_job) jobs;
    size_t count;
    bool lapsed; /* a crash could undo some purge, so no later position may be saved */
    struct alarm retry;
};

/* The caller has set the first three members. False without memory. */
bool purge_queue_init(struct purge_queue *queue, struct event_base *base);
void purge_queue_destroy(struct purge_queue *queue); /* once no purge is under way */

/* Copies the order. NULL without memory. Follow it with one of the two calls below. */
struct purge_job *purge_queue_add(struct purge_queue *queue, struct position position,
                                  const struct purge_order *order);

/* Applies its order, trying again for as long as memory is short. */
void purge_job_start(struct purge_job *job);

/* For one that was applied elsewhere, or needs nothing done. */
void purge_job_finish(struct purge_job *job);

#endif
