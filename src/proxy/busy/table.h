/* The busy objects whose responses may be stored, by key: for requests to join, and for purges to
 * reach. Any thread.
 *
 * A response leaves the table and enters the store under one hold of its key's lock. So a request
 * that looks in both under that lock finds it in one, and a purge that visits the table before the
 * store misses nothing. */
#ifndef TTLPROXY_PROXY_BUSY_TABLE_H
#define TTLPROXY_PROXY_BUSY_TABLE_H

#include "proxy/busy/busy.h"
#include "proxy/route/decision.h"
#include "proxy/route/purge_match.h"

struct busy_table;
struct generation;

/* The fetch driver has its memory, sets the first group and zeroes the rest, which is this file's.
 * While it is listed, it changes only under the key's lock; `listed`, only on the driver's thread.
 */
struct busy_entry {
    struct busy *busy;
    const struct generation *generation;
    struct object_meta meta; /* until the head: the key, the origin, and the variant expected */

    bool listed;
    bool joinable;
    bool announced;
    bool purged;
    uint64_t superseded; /* the identity of a response that was asked for later, and stored */
    struct pending_purge *pending;
    LIST_ENTRY(busy_entry) link;
};

struct busy_table *busy_table_new(void); /* for free(), once empty; NULL without memory */

/* Nothing that these fetches bring is stored, and nobody joins them any more. A purge by type takes
 * all that began before `generation` came into force, since they know other types. */
void busy_table_purge(struct busy_table *table, const struct purge_match *match,
                      const struct generation *generation);

void busy_table_lock(struct busy_table *table, uint64_t hash);
void busy_table_unlock(struct busy_table *table, uint64_t hash);

/* The rest need the key's lock. */

void busy_table_add(struct busy_table *table, struct busy_entry *entry, bool joinable);
void busy_table_remove(struct busy_entry *entry); /* harmless if it is not there */

/* The next entry after `after`, or the first after NULL, that may bring what `request` needs. */
struct busy_entry *busy_table_find(struct busy_table *table, const struct decision *decision,
                                   uint16_t origin, const struct request *request,
                                   struct busy_entry *after);

/* As busy_table_purge(), for one key. `spared` may be NULL. */
void busy_table_purge_key(struct busy_table *table, struct cache_key key,
                          const struct busy_entry *spared);

/* Notes the head, and applies the purges that had to wait for it. False if it has been purged. */
bool busy_table_announce(struct busy_entry *entry, const struct object_meta *meta, bool joinable);

/* Whether its response may enter the store: it is listed, and neither purged nor superseded. If so,
 * fetches that began earlier can no longer put an older response in its place. */
bool busy_table_claim_insert(struct busy_entry *entry);

#endif
