/* The daemon under test, as a child process with its files in the current directory. Its log goes
 * to ttlproxy.log. Main thread only, but for reading the ports and the atomic members. A daemon
 * that misbehaves is reported as a violation. */
#ifndef TTLPROXY_CHAOS_NODE_H
#define TTLPROXY_CHAOS_NODE_H

#include <sys/types.h>

#include "world.h"

struct node {
    const char *program;
    unsigned workers;
    unsigned origin_port;
    bool has_disk;

    unsigned port, tls_port, admin_port;
    pid_t process;
    _Atomic double killed; /* when it last was */
    _Atomic unsigned
        era; /* rises as it stops and once it has started again: odd while it is away */
};

/* Picks its ports, and writes its certificate. */
void node_prepare(struct node *node);

/* Writes a configuration with random memory, policies and limits. */
void node_configure(const struct node *node, struct random *random);

void node_start(struct node *node);
void node_stop(struct node *node);
void node_kill(struct node *node);
void node_check_alive(const struct node *node);

/* A POST to the admin endpoint, which must answer 200. */
void node_order(const struct node *node, const char *target);

#endif
