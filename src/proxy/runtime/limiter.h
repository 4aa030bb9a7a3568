/* The rate limits of rules, for each rule's name and client address; IPv6 counts by /64. The table
 * has a fixed size. When it is crowded a client may be held back early, but its count is never
 * forgotten. Any thread. */
#ifndef TTLPROXY_PROXY_RUNTIME_LIMITER_H
#define TTLPROXY_PROXY_RUNTIME_LIMITER_H

#include "config/rule.h"

/* For free(). NULL without memory. */
struct limiter *limiter_new(void);

/* Counts a request, and returns 0; or refuses it, and returns the seconds until one would pass. */
double limiter_take(struct limiter *limiter, const struct rule_config *rule,
                    const union address *address, double now);

/* The same under each limit of a list of rules (route/matched_rules.h), until one refuses. */
double limiter_take_all(struct limiter *limiter, struct view rules, const union address *address,
                        double now);

#endif
