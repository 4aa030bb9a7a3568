/* The flights whose responses may be stored, by key: for requests to join, and for purges to reach.
 * Any thread.
 *
 * A flight leaves the table and enters the store under one hold of its key's lock. So a request
 * that looks in both under that lock finds it in one, and a purge that visits the table before the
 * store misses nothing. */
#ifndef TTLPROXY_PROXY_BUSY_TABLE_H
#define TTLPROXY_PROXY_BUSY_TABLE_H

#include "proxy/busy/busy.h"
#include "proxy/route/purge_match.h"
#include "proxy/runtime/generation.h"

struct flight_table;

struct flight_table *flight_table_new(void); /* for free(), once empty; NULL without memory */

/* Nothing that these flights bring is stored, and nobody joins them any more. A purge by type takes
 * all that began before `generation` came into force, since they know other types. */
void flight_table_purge(struct flight_table *table, const struct purge_match *match,
                        const struct generation *generation);

void flight_table_lock(struct flight_table *table, uint64_t hash);
void flight_table_unlock(struct flight_table *table, uint64_t hash);

/* The rest need the key's lock. */

void flight_table_add(struct flight_table *table, struct flight *flight);
void flight_table_remove(struct flight *flight); /* harmless if it is not there */

/* The next flight after `after`, or the first after NULL, that may bring what `request` needs. */
struct flight *flight_table_find(struct flight_table *table, const struct route *route,
                                 uint16_t origin, const struct request *request,
                                 struct flight *after);

/* As flight_table_purge(), for one key. `spared` may be NULL. */
void flight_table_purge_key(struct flight_table *table, const struct route *route,
                            const struct flight *spared);

/* Notes that its head has come, and applies the purges that had to wait for that. */
void flight_table_announce(struct flight *flight);

/* Keeps flights that began before this one from putting an older response in its place. */
void flight_table_supersede(struct flight *flight, uint64_t identity);

#endif
