#include "proxy/runtime/slots.h"

#include <stdlib.h>
#include <strings.h>

enum {
    NO_MEMORY = -1,
    NO_SLOT = -2
};

int slots_find_type(const struct proxy *proxy, struct view name)
{
    for (size_t slot = 0; slot < proxy->type_count; slot++)
        if (view_equals_nocase(view_of(proxy->types[slot]->name), name))
            return (int)slot;
    return -1;
}

static int slot_for_type(struct proxy *proxy, const struct type_config *type)
{
    int slot = slots_find_type(proxy, view_of(type->name));
    if (slot < 0) {
        if (proxy->type_count == STORE_TYPES)
            return NO_SLOT;
        proxy->types[proxy->type_count] = type_slot_new(type->name, &type->policy);
        if (!proxy->types[proxy->type_count])
            return NO_MEMORY;
        slot = (int)proxy->type_count++;
    }
    /* A worker reads only the slots of generations that it was given, so these are not in use yet.
     */
    for (size_t i = 0; i < proxy->worker_count; i++) {
        struct worker_type **share = &proxy->workers[i]->types[slot];
        if (!*share)
            *share = worker_type_new(proxy->types[slot]);
        if (!*share)
            return NO_MEMORY;
    }
    return slot;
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
        int slot = slot_for_type(proxy, &config->types[i]);
        if (slot < 0)
            return refuse(slot, "type", config->types[i].name, errors);
        generation->type_slots[i] = (uint16_t)slot;
        generation->type_indexes[slot] = (uint8_t)i;
    }
    for (size_t i = 0; i < config->origin_count; i++) {
        int slot = slot_for_origin(proxy, config->origins[i].name);
        if (slot < 0)
            return refuse(slot, "origin", config->origins[i].name, errors);
        generation->origin_slots[i] = (uint16_t)slot;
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
