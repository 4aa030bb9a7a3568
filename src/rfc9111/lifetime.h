/* A response's lifetime and age as it arrives (RFC 9111 §4.2.1 to §4.2.3). Pure. */
#ifndef TTLPROXY_RFC9111_LIFETIME_H
#define TTLPROXY_RFC9111_LIFETIME_H

#include "base/clock.h"
#include "http/freshness.h"
#include "rfc9111/directives.h"

/* Whether the origin gave a lifetime, be it zero or malformed. */
bool lifetime_is_stated(const struct fields *response, const struct directives *directives);

/* What the response itself says of its reuse. Its request left at `sent`, in monotonic time. */
struct freshness lifetime_measure(const struct fields *response,
                                  const struct directives *directives, double sent,
                                  struct moment received);

#endif
