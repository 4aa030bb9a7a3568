/* The operator, who purges, reloads and restarts while the clients run. Main thread only. */
#ifndef TTLPROXY_CHAOS_OPERATOR_H
#define TTLPROXY_CHAOS_OPERATOR_H

#include "node.h"

/* Does one thing. `turn` counts from 1. */
void operator_act(struct node *node, uint64_t turn);

#endif
