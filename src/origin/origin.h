/* An origin as all workers share it: its servers, their health, and the cap on connections. Any
 * thread, except as noted. */
#ifndef TTLPROXY_ORIGIN_ORIGIN_H
#define TTLPROXY_ORIGIN_ORIGIN_H

#include "config/config.h"
#include "origin/outage.h"
#include "origin/server_status.h"

struct event_base;
struct origin;

/* Once, before any thread starts and after the last has ended. */
bool origin_library_start(void);
void origin_library_stop(void);

/* Borrows `config`. After a reload, `previous` is the origin of the same name, from which it takes
 * the health of servers that stay; the two may be in use together. NULL without memory. */
struct origin *origin_new(const struct origin_config *config, struct origin *previous);
void origin_free(struct origin *origin); /* once no fetch or check uses it */

/* For whoever fetches to keep up to date. It lives as long as the origin. */
struct outage *origin_outage(const struct origin *origin);

/* Whether it has an outage, which this reviews, or the latest evidence is that none of its servers
 * answers. */
bool origin_is_failing(const struct origin *origin, double now);

/* Its parents count as servers, here and above. */
size_t origin_server_count(const struct origin *origin);
struct server_status origin_server_status(const struct origin *origin, size_t server);

/* Active checks, on the thread that runs `base`. Give it every origin: one without a health_path
 * is watched for the return of unreachable servers. The origins are borrowed, the array is not.
 * NULL without memory. */
struct health_checks;
struct health_checks *health_checks_start(struct event_base *base, struct origin *const *origins,
                                          size_t count);
void health_checks_stop(struct health_checks *checks); /* takes NULL */

#endif
