/* Looks a name up on a thread of its own, for an owner that asks now and then whether it is done.
 */
#ifndef TTLPROXY_FLEET_RESOLVER_H
#define TTLPROXY_FLEET_RESOLVER_H

#include "base/address.h"

struct resolver;

/* Of the name's addresses it takes the `turn`-th, going round. NULL without memory or a thread. */
struct resolver *resolver_start(const char *name, unsigned turn);

bool resolver_is_done(const struct resolver *resolver);

/* Once it is done: NULL after filling `ip`, or else a static phrase. */
const char *resolver_result(const struct resolver *resolver, struct address_text *ip);

/* At any time; it never waits. Takes NULL. */
void resolver_release(struct resolver *resolver);

#endif
