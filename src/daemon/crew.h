/* The worker threads, each with its event loop. Control thread only. */
#ifndef TTLPROXY_DAEMON_CREW_H
#define TTLPROXY_DAEMON_CREW_H

#include "proxy/proxy.h"

struct crew;

/* A loop with no locks of its own. False without memory or descriptors; either
 * way it needs loop_close(). */
bool loop_open(struct loop *loop);
void loop_close(struct loop *loop);

/* `count` loops that do not run yet; 0 means one for each CPU. NULL without memory. */
struct crew *crew_new(unsigned count);
void crew_free(struct crew *crew); /* once stopped; takes NULL */

size_t crew_size(const struct crew *crew);
const struct loop *crew_loops(const struct crew *crew);

bool crew_start(struct crew *crew);

/* Runs `task` on every worker's thread, and waits until all have. */
void crew_call(struct crew *crew, void (*task)(void *context, size_t worker), void *context);

/* Ends the threads that were started, and waits for them. */
void crew_stop(struct crew *crew);

#endif
