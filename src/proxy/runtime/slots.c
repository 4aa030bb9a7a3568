#include "proxy/runtime/slots.h"

#include <stdio.h>
#include <stdlib.h>
#include <strings.h>

#include "base/check.h"
#include "base/hash.h"
#include "proxy/runtime/worker.h"

enum {
    NO_MEMORY = -1,
    NO_SLOT = -2,
    NAME_SIZE = 512 /* room for two sections' names */
};

/* Where a name in lower case is in `types_by_name`, or would be. */
static size_t place_of(const struct proxy *proxy, struct view name)
{
    size_t size = COUNT_OF(proxy->types_by_name), place = hash_keyed(name) % size;
    while (proxy->types_by_name[place] &&
           !view_equals(name, view_of(proxy->types[proxy->types_by_name[place] - 1]->name)))
        place = (place + 1) % size;
    return place;
}

int slots_find_type(const struct proxy *proxy, struct view name)
{
    char storage[NAME_SIZE];
    struct buffer lower = buffer_on(storage, sizeof storage);
    if (name.len >= sizeof storage)
        return -1;
    buffer_add_lower(&lower, name);
    return proxy->types_by_name[place_of(proxy, buffer_view(&lower))] - 1;
}

/* `section` is the slot of the type's own name, or -1 if that is the name. */
static int slot_for_name(struct proxy *proxy, const char *name, int section,
                         const struct type_config *type)
{
    uint16_t *known = &proxy->types_by_name[place_of(proxy, view_of(name))];
    if (*known)
        return *known - 1;
    if (proxy->type_count == STORE_TYPES)
        return NO_SLOT;
    uint16_t slot = (uint16_t)proxy->type_count;
    proxy->types[slot] = type_slot_new(name, slot, &proxy->type_news[slot], &type->policy);
    if (!proxy->types[slot])
        return NO_MEMORY;
    proxy->section_slots[slot] = section < 0 ? slot : (uint16_t)section;
    *known = (uint16_t)++proxy->type_count;
    return slot;
}

/* Fills in the type's controllers, and returns the slot of its own name. */
static int slots_for_type(struct proxy *proxy, const struct config *config,
                          const struct type_config *type, uint16_t *controllers)
{
    int section = slot_for_name(proxy, type->name, -1, type);
    if (section < 0)
        return section;
    for (size_t i = 0; i < proxy->worker_count; i++)
        if (!worker_add_lasting_type(proxy->workers[i], proxy->types[section]))
            return NO_MEMORY;
    controllers[0] = (uint16_t)section;
    for (size_t i = 0; type->per_origin && i < config->origin_count; i++) {
        char name[NAME_SIZE];
        snprintf(name, sizeof name, "%s@%s", type->name, config->origins[i].name);
        int slot = slot_for_name(proxy, name, section, type);
        if (slot < 0)
            return slot;
        controllers[i] = (uint16_t)slot;
    }
    return section;
}

int slots_find_origin(const struct proxy *proxy, struct view name)
{
    const struct generation *generation = proxy->generation;
    for (size_t i = 0; name.len > 0 && i < generation->config->origin_count; i++)
        if (view_equals_nocase(name, view_of(generation->config->origins[i].name)))
            return generation->origin_slots[i];
    return -1;
}

static int slot_for_origin(struct proxy *proxy, const char *name)
{
    for (size_t slot = 0; slot < proxy->origin_count; slot++)
        if (strcasecmp(proxy->origin_names[slot], name) == 0)
            return (int)slot;
    if (proxy->origin_count == STORE_ORIGINS)
        return NO_SLOT;
    proxy->origin_names[proxy->origin_count] = strdup(name);
    return proxy->origin_names[proxy->origin_count] ? (int)proxy->origin_count++ : NO_MEMORY;
}

static bool refuse(int cause, const char *section, const char *name, struct buffer *errors)
{
    buffer_printf(errors, "[%s %s]: %s\n", section, name,
                  cause == NO_MEMORY ? "out of memory"
                                     : "too many names have been used since start-up; restart");
    return false;
}

bool slots_assign(struct proxy *proxy, struct generation *generation, struct buffer *errors)
{
    const struct config *config = generation->config;
    for (size_t i = 0; i < config->type_count; i++) {
        int slot = slots_for_type(proxy, config, &config->types[i],
                                  &generation->controllers[generation->first_controllers[i]]);
        if (slot < 0)
            return refuse(slot, "type", config->types[i].name, errors);
        generation->type_indexes[slot] = (uint8_t)i;
    }
    for (size_t slot = 0; slot < proxy->type_count; slot++)
        generation->type_indexes[slot] = generation->type_indexes[proxy->section_slots[slot]];
    for (size_t i = 0; i < config->origin_count; i++) {
        int slot = slot_for_origin(proxy, config->origins[i].name);
        if (slot < 0)
            return refuse(slot, "origin", config->origins[i].name, errors);
        generation->origin_slots[i] = (uint16_t)slot;
        generation->origin_indexes[slot] = (uint16_t)i;
    }
    return true;
}

void slots_free(struct proxy *proxy)
{
    for (size_t slot = 0; slot < proxy->type_count; slot++)
        type_slot_free(proxy->types[slot]);
    for (size_t slot = 0; slot < proxy->origin_count; slot++)
        free(proxy->origin_names[slot]);
}
