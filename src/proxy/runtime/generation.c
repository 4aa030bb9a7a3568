#include "proxy/runtime/generation.h"

#include <stdatomic.h>
#include <stdlib.h>

#include "http/fields.h"
#include "proxy/route/cache_key.h"

static struct origin *origin_named(const struct generation *generation, const char *name)
{
    for (size_t i = 0; generation && i < generation->config->origin_count; i++)
        if (strcmp(generation->config->origins[i].name, name) == 0)
            return generation->origins[i];
    return NULL;
}

static bool add_origins(struct generation *generation, const struct generation *previous)
{
    const struct config *config = generation->config;
    generation->origins = calloc(config->origin_count, sizeof(struct origin *));
    generation->origin_slots = calloc(config->origin_count, sizeof *generation->origin_slots);
    generation->outages = calloc(config->origin_count, sizeof(struct outage *));
    if (!generation->origins || !generation->outages || !generation->origin_slots)
        return false;
    for (size_t i = 0; i < config->origin_count; i++) {
        const struct origin_config *origin = &config->origins[i];
        generation->origins[i] = origin_new(origin, origin_named(previous, origin->name));
        if (!generation->origins[i])
            return false;
        generation->outages[i] = origin_outage(generation->origins[i]);
    }
    return true;
}

static bool add_controllers(struct generation *generation)
{
    const struct config *config = generation->config;
    for (size_t i = 0; i < config->type_count; i++) {
        generation->first_controllers[i] = (uint16_t)generation->controller_count;
        generation->controller_count += config->types[i].per_origin ? config->origin_count : 1;
    }
    generation->controllers =
        calloc(generation->controller_count + 1, sizeof *generation->controllers);
    return generation->controllers != NULL;
}

struct generation *generation_new(struct config *config, const struct generation *previous,
                                  size_t worker_count)
{
    struct generation *generation = calloc(1, sizeof *generation);
    if (!generation) {
        config_free(config);
        return NULL;
    }
    generation->config = config;
    generation->references = 1;
    memset(generation->type_indexes, (int)config->type_count - 1, sizeof generation->type_indexes);
    generation->refs = aligned_alloc(_Alignof(struct generation_ref),
                                     worker_count * sizeof(struct generation_ref));
    if (generation->refs && add_controllers(generation) && add_origins(generation, previous))
        return generation;
    generation_release(generation);
    return NULL;
}

void generation_release(struct generation *generation)
{
    if (!generation || atomic_fetch_sub(&generation->references, 1) > 1)
        return;
    for (size_t i = 0; generation->origins && i < generation->config->origin_count; i++)
        if (generation->origins[i])
            origin_free(generation->origins[i]);
    free(generation->origins);
    free(generation->outages);
    free(generation->origin_slots);
    free(generation->controllers);
    free(generation->refs);
    config_free(generation->config);
    free(generation);
}

struct generation_ref *generation_ref_new(struct generation *generation, size_t worker)
{
    atomic_fetch_add(&generation->references, 1);
    generation->refs[worker] = (struct generation_ref){.generation = generation, .users = 1};
    return &generation->refs[worker];
}

int generation_classify(const struct generation *generation, const struct object_meta *meta)
{
    struct url url = cache_key_url(meta->key);
    struct view content_type;
    block_find(meta->head, FIELD_CONTENT_TYPE, &content_type);
    size_t index = config_find_type(generation->config, url.host, url.target, content_type);
    const struct type_config *type = &generation->config->types[index];
    int origin = generation->origin_indexes[meta->origin];
    if (type->per_origin && generation->origin_slots[origin] != meta->origin)
        return -1;
    return generation_type_slot(generation, type, origin);
}

bool generation_allows_head(const struct generation *generation, uint16_t slot, struct view head)
{
    struct view cookie;
    return generation_type(generation, slot)->cache.set_cookie == SET_COOKIE_STORE ||
           !block_find(head, FIELD_SET_COOKIE, &cookie);
}
