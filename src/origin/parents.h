/* Other ttlproxies that stand between this one and an origin. Any thread. */
#ifndef TTLPROXY_ORIGIN_PARENTS_H
#define TTLPROXY_ORIGIN_PARENTS_H

#include "http/message.h"
#include "origin/server.h"

/* The origin's settings, as they apply to its parents. */
struct origin_config parents_config(const struct origin_config *origin);

/* A key goes to the parent that scores highest for it (rendezvous hashing). So every node agrees,
 * whatever the order of its list, and a parent that comes or goes moves only its own keys. */
uint64_t parent_score(const struct server *parent, uint64_t affinity);

/* If `response` is a parent's own word that it cannot fetch this at all, why; otherwise NULL. */
const char *parent_refusal(const struct response *response);

#endif
