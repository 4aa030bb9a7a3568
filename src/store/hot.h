/* One thread's copies of the index entries that it asks for most. Without them, every request for a
 * popular URL would pass through one lock, however many workers there are. For that thread only.
 *
 * A copy ends the moment that its key changes in the store, so a purge is never outlived. The store
 * sees one of its hits every HOT_SPAN, and so may let the object go that much too early. */
#ifndef TTLPROXY_STORE_HOT_H
#define TTLPROXY_STORE_HOT_H

#include "store/store.h"

static const double HOT_SPAN = 0.002;

enum {
    HOT_HITS = 8 /* within one span, make a key hot for the next */
};

struct hot_keys *hot_keys_new(struct store *store); /* NULL without memory */
void hot_keys_free(struct hot_keys *hot);           /* takes NULL */

/* As store_lookup(). For a hot key it writes nothing that another thread reads: the visit is to a
 * copy of the state, in which no time has passed since the last request. */
struct object *hot_lookup(struct hot_keys *hot, const struct store_query *query, double now,
                          enum store_absence *absence);

/* As object_release(), for a reference from anywhere. */
void hot_release(struct hot_keys *hot, struct object *object);

/* Lets go of the objects whose span is over. True if others remain, and it must be called again. */
bool hot_keys_expire(struct hot_keys *hot, double now);

#endif
