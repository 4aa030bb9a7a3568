/* A configuration generation: one configuration, bound to the origins and slots that it names. It
 * never changes, and lives until the last request that began under it has ended. */
#ifndef TTLPROXY_PROXY_RUNTIME_GENERATION_H
#define TTLPROXY_PROXY_RUNTIME_GENERATION_H

#include "config/config.h"
#include "origin/origin.h"
#include "store/store.h"

/* A worker's references, counted apart so that requests write no line that workers share. */
struct generation_ref {
    _Alignas(64) struct generation *generation;
    size_t users;
};

/* Objects name their type and origin by slot, which outlasts a reload as no index does. A type
 * with per_origin has a slot for each origin, which objects name in place of the type's own. */
struct generation {
    struct config *config;
    struct origin **origins;                /* by index */
    const struct outage **outages;          /* likewise, so that a hit need not load its origin */
    uint16_t *origin_slots;                 /* likewise */
    uint16_t origin_indexes[STORE_ORIGINS]; /* by slot; 0 where it has no such origin */
    uint16_t *controllers; /* the slots that it runs: by type, and within a type by origin */
    size_t controller_count;
    uint16_t first_controllers[CONFIG_TYPES_MAX + 1]; /* by a type's index */
    uint8_t type_indexes[STORE_TYPES]; /* by slot; the default type's where it has no such type */
    struct generation_ref *refs;       /* by worker */
    _Atomic size_t references;
};

/* Takes over `config`, also when it returns NULL for want of memory. The caller fills the slots,
 * and holds one reference. Origins take their health from `previous`, which may be NULL. */
struct generation *generation_new(struct config *config, const struct generation *previous,
                                  size_t worker_count);

/* Any thread. Takes NULL. */
void generation_release(struct generation *generation);

/* These three are for the reference's own worker. */
struct generation_ref *generation_ref_new(struct generation *generation, size_t worker);

static inline struct generation_ref *generation_ref_hold(struct generation_ref *ref)
{
    ref->users++;
    return ref;
}

static inline void generation_ref_release(struct generation_ref *ref)
{
    if (--ref->users == 0)
        generation_release(ref->generation);
}

static inline const struct type_config *generation_type(const struct generation *generation,
                                                        uint16_t slot)
{
    return &generation->config->types[generation->type_indexes[slot]];
}

/* Of the origin in `slot`; none if that has gone. */
static inline struct view_list generation_tag_headers(const struct generation *generation,
                                                      uint16_t slot)
{
    uint16_t index = generation->origin_indexes[slot];
    return generation->origin_slots[index] == slot ? generation->config->origins[index].tag_headers
                                                   : (struct view_list){0};
}

/* `origin` is an index. */
static inline uint16_t generation_type_slot(const struct generation *generation,
                                            const struct type_config *type, int origin)
{
    size_t first = generation->first_controllers[type - generation->config->types];
    return generation->controllers[first + (type->per_origin ? (size_t)origin : 0)];
}

/* The slot of the type that a stored response has in this generation. -1 if that type has
 * per_origin, and the response's origin has gone. */
int generation_classify(const struct generation *generation, const struct object_meta *meta);

/* Whether the type in `slot` may keep a response with this head: not if it strips cookies. */
bool generation_allows_head(const struct generation *generation, uint16_t slot, struct view head);

#endif
