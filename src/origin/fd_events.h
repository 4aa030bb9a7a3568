/* libevent's events for libcurl's descriptors, its idle connections among them. On one loop and
 * from its thread. */
#ifndef TTLPROXY_ORIGIN_FD_EVENTS_H
#define TTLPROXY_ORIGIN_FD_EVENTS_H

#include "origin/job.h"

struct event_base;

/* Set the first four members and zero the rest. It must not move afterwards. */
struct fd_events {
    struct event_base *base;
    /* From the loop, with CURL_CSELECT_*. */
    void (*on_ready)(void *context, struct job *job, int fd, int ready);
    void (*on_read_stop)(void *context, struct job *job); /* for `step_on_read_stop` */
    void *context;

    LIST_HEAD(, job) jobs; /* its owner lists here all that libcurl has */
    struct fd_event **by_fd;
    size_t count;
};

/* `job` waits on `fd` for `what`, a CURL_POLL_*, until the next call for it. False without memory.
 */
bool fd_events_start(struct fd_events *table, int fd, struct job *job, int what);
void fd_events_stop(struct fd_events *table, int fd);

/* Before `fd` is closed. */
void fd_events_forget(struct fd_events *table, int fd);

/* For a job that leaves its connection in libcurl's pool. libcurl does not watch that, and takes a
 * connection with unread bytes for a sound one. */
void fd_events_keep_idle(struct fd_events *table, const struct job *job);

void fd_events_release(struct fd_events *table);

#endif
