/* What saving and loading need of the store's memory, besides store.h. For a thread that has the
 * store to itself. */
#ifndef TTLPROXY_STORE_MEMORY_CONTENTS_H
#define TTLPROXY_STORE_MEMORY_CONTENTS_H

#include "store/ghost.h"
#include "store/store.h"

typedef void store_visitor(void *context, const struct object *object,
                           const struct object_state *state);

/* Shows the objects that only memory has: the most valuable first. */
void store_visit_unwritten(struct store *store, store_visitor *visit, void *context);

/* Does nothing if its time has run out. */
void store_insert_ghost(struct store *store, const struct object_meta *meta,
                        const struct residence *residence, double now);

/* Both leave out ghosts whose time has run out. */
void store_visit_ghosts(struct store *store,
                        void (*visit)(void *context, const struct ghost_record *ghost),
                        void *context, double now);
void store_restore_ghost(struct store *store, const struct ghost_record *ghost, double now);

/* Of all types. */
struct store_totals {
    uint64_t objects;
    uint64_t ghosts;
    uint64_t evictions;
};

struct store_totals store_totals(const struct store *store);
bool store_has_backing(const struct store *store);

#endif
