#include "proxy/runtime/generation.h"

#include <stdatomic.h>
#include <stdlib.h>

static struct origin *origin_named(const struct setup *setup, const char *name)
{
    for (size_t i = 0; setup && i < setup->config->origin_count; i++)
        if (strcmp(setup->config->origins[i].name, name) == 0)
            return setup->origins[i];
    return NULL;
}

static bool add_origins(struct setup *setup, const struct setup *previous)
{
    const struct config *config = setup->config;
    setup->origins = calloc(config->origin_count, sizeof(struct origin *));
    setup->origin_slots = calloc(config->origin_count, sizeof *setup->origin_slots);
    if (!setup->origins || !setup->origin_slots)
        return false;
    for (size_t i = 0; i < config->origin_count; i++) {
        const struct origin_config *origin = &config->origins[i];
        setup->origins[i] = origin_new(origin, origin_named(previous, origin->name));
        if (!setup->origins[i])
            return false;
    }
    return true;
}

struct setup *setup_new(struct config *config, const struct setup *previous, size_t worker_count)
{
    struct setup *setup = calloc(1, sizeof *setup);
    if (!setup) {
        config_free(config);
        return NULL;
    }
    setup->config = config;
    setup->references = 1;
    memset(setup->type_indexes, (int)config->type_count - 1, sizeof setup->type_indexes);
    setup->leases = aligned_alloc(_Alignof(struct lease), worker_count * sizeof(struct lease));
    if (setup->leases && add_origins(setup, previous))
        return setup;
    setup_release(setup);
    return NULL;
}

void setup_release(struct setup *setup)
{
    if (!setup || atomic_fetch_sub(&setup->references, 1) > 1)
        return;
    for (size_t i = 0; setup->origins && i < setup->config->origin_count; i++)
        if (setup->origins[i])
            origin_free(setup->origins[i]);
    free(setup->origins);
    free(setup->origin_slots);
    free(setup->leases);
    config_free(setup->config);
    free(setup);
}

struct lease *setup_lease(struct setup *setup, size_t worker)
{
    atomic_fetch_add(&setup->references, 1);
    setup->leases[worker] = (struct lease){.setup = setup, .users = 1};
    return &setup->leases[worker];
}
