/* The worker threads, each with its event loop. Control thread only. */
#ifndef TTLPROXY_DAEMON_WORKERS_H
#define TTLPROXY_DAEMON_WORKERS_H

#include "proxy/proxy.h"

struct workers;

/* A loop with no locks of its own. False without memory or descriptors; either
 * way it needs loop_close(). */
bool loop_open(struct loop *loop);
void loop_close(struct loop *loop);

/* `count` loops that do not run yet; 0 means one for each CPU. NULL without memory. */
struct workers *workers_new(unsigned count);
void workers_free(struct workers *workers); /* once stopped; takes NULL */

size_t workers_count(const struct workers *workers);
const struct loop *workers_loops(const struct workers *workers);

bool workers_start(struct workers *workers);

/* Runs `task` on every worker's thread, and waits until all have. */
void workers_call(struct workers *workers, void (*task)(void *context, size_t worker),
                  void *context);

/* Ends the threads that were started, and waits for them. */
void workers_stop(struct workers *workers);

#endif
