/* The control thread's standing work: the store's expiry, the policies' learning, what each needs
 * to know of the other, and the timeline. Control thread only. */
#ifndef TTLPROXY_PROXY_CONTROL_MAINTENANCE_H
#define TTLPROXY_PROXY_CONTROL_MAINTENANCE_H

struct proxy;
struct maintenance;

struct maintenance *maintenance_new(struct proxy *proxy); /* NULL without memory */
void maintenance_free(struct maintenance *maintenance);   /* takes NULL */

/* Keeps the objects of each origin that is failing, and lets those of the others go. */
void maintenance_hold_failing_origins(struct proxy *proxy, double now);

#endif
