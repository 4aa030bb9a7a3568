/* Winning memory back, by moving objects together or by evicting them; private to the store. Any
 * thread that holds no lock. */
#ifndef TTLPROXY_STORE_MEMORY_RECLAIM_H
#define TTLPROXY_STORE_MEMORY_RECLAIM_H

#include "store/store.h"

enum {
    RECLAIMS_MAX = 4096 /* steps for one request; the rest is left to store_maintain() */
};

/* Empties one page of a size class that has more than 1/`part` of its slots free. False if there is
 * no such class, or a reader kept an object from moving. */
bool reclaim_page(struct store *store, unsigned part, double now);

/* One step towards more room: a page emptied, or else an object evicted. False if none is left. */
bool reclaim(struct store *store, double now);

/* Reclaims until the memory is within its limit, in at most RECLAIMS_MAX steps. */
void reclaim_excess(struct store *store, double now);

/* Evicts one of a type's own objects, in memory or on disk. False if none can leave. */
bool reclaim_from_type(struct store *store, uint16_t type, double now);

#endif
