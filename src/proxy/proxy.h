/* The cache that all workers share, as the daemon and the admin endpoint see it. Everything here is
 * called on the control thread, except as noted. */
#ifndef TTLPROXY_PROXY_PROXY_H
#define TTLPROXY_PROXY_PROXY_H

#include "base/mailbox.h"
#include "config/config.h"
#include "proxy/control/report.h"

struct proxy;
struct proxy_worker;
/* Before the workers' threads start. Borrows the loops. Takes over `config`, also when it returns
 * NULL after adding a line to `errors`. */
struct proxy *proxy_new(struct config *config, struct event_base *control,
                        const struct loop *workers, size_t worker_count, struct buffer *errors);

/* After the workers' threads have ended and every exchange is closed: completes the purges under
 * way and drops the fetches, so that the store no longer changes. */
void proxy_quiesce(struct proxy *proxy);

/* Under the same conditions. Takes NULL. */
void proxy_free(struct proxy *proxy);

struct proxy_worker *proxy_worker(struct proxy *proxy, size_t index);

/* Valid until the next proxy_configure(). */
const struct config *proxy_config(const struct proxy *proxy);

/* Takes over `config` in place of the running one, and keeps the cache and all that was learnt. If
 * it returns false after adding a line to `errors`, nothing has changed. Otherwise each worker must
 * call proxy_worker_refresh() before the next call. */
bool proxy_configure(struct proxy *proxy, struct config *config, struct buffer *errors);

/* On the worker's thread, while the control thread waits. Requests under way finish under the
 * configuration that they began with. */
void proxy_worker_refresh(struct proxy_worker *worker);

/* Opens the access log again by its name; on failure it logs why and goes on in the old file. */
void proxy_reopen_log(struct proxy *proxy);

#endif
