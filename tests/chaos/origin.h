/* The origin of both hosts, with a thread for each connection. It changes versions, dawdles and
 * trickles for both; for shaky.test it also errs, stalls, cuts and resets.
 *
 * Every response is stamped, in an extension of Cache-Control because a 304 carries and renews
 * that: "stamp=ID-MICROSECONDS-VERSION", for the request that it answered and the monotonic time.
 */
#ifndef TTLPROXY_CHAOS_ORIGIN_H
#define TTLPROXY_CHAOS_ORIGIN_H

/* Returns its port. It runs until the process ends. */
unsigned origin_start(void);

#endif
