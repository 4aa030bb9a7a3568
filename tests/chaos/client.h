/* A client: a thread that sends requests, and has each response checked. */
#ifndef TTLPROXY_CHAOS_CLIENT_H
#define TTLPROXY_CHAOS_CLIENT_H

#include <pthread.h>

#include "node.h"

struct client {
    const struct node *node;
    unsigned number;
    uint64_t requests; /* of all clients together, after which it stops */
    pthread_t thread;
};

void client_start(struct client *client);

#endif
