/* Waiting until no crash can undo what has been purged so far. Control thread only. */
#ifndef TTLPROXY_PROXY_COMMIT_H
#define TTLPROXY_PROXY_COMMIT_H

#include <stdbool.h>
#include <stdint.h>
#include <sys/queue.h>

struct proxy;

/* The caller owns it, sets the first group and zeroes the rest. */
struct commit {
    void (*done)(void *context, bool durable); /* may free the commit */
    void *context;

    struct proxy *proxy;
    uint64_t ticket;
    double deadline;
    struct event *poll;
    LIST_ENTRY(commit) link;
};

/* Without a disk tier nothing needs to be written, and `done` is called before this returns. */
void commit_start(struct commit *commit, struct proxy *proxy);

/* Blocks until every commit is done. */
void commit_finish_all(struct proxy *proxy);

#endif
