/* One configuration, bound to the origins and slots that it names. It never changes, and lives
 * until the last request that began under it has ended. */
#ifndef TTLPROXY_PROXY_RUNTIME_GENERATION_H
#define TTLPROXY_PROXY_RUNTIME_GENERATION_H

#include "config/config.h"
#include "origin/origin.h"
#include "store/store.h"

/* A worker's hold on a setup, counted apart so that requests write no line that workers share. */
struct lease {
    _Alignas(64) struct setup *setup;
    size_t users;
};

/* Objects name their type and origin by slot, which outlasts a reload as no index does. */
struct setup {
    struct config *config;
    struct origin **origins; /* by index */
    uint16_t *origin_slots;  /* likewise */
    uint8_t type_slots[CONFIG_TYPES_MAX + 1];
    uint8_t type_indexes[STORE_TYPES]; /* by slot; the default type's where it has no such type */
    struct lease *leases;              /* by worker */
    _Atomic size_t references;
};

/* Takes over `config`, also when it returns NULL for want of memory. The caller fills the slots,
 * and holds one reference. Origins take their health from `previous`, which may be NULL. */
struct setup *setup_new(struct config *config, const struct setup *previous, size_t worker_count);

/* Any thread. Takes NULL. */
void setup_release(struct setup *setup);

/* The rest are for the lease's own worker. */
struct lease *setup_lease(struct setup *setup, size_t worker);

static inline struct lease *lease_hold(struct lease *lease)
{
    lease->users++;
    return lease;
}

static inline void lease_release(struct lease *lease)
{
    if (--lease->users == 0)
        setup_release(lease->setup);
}

static inline const struct type_config *setup_type(const struct setup *setup, uint8_t slot)
{
    return &setup->config->types[setup->type_indexes[slot]];
}

#endif
