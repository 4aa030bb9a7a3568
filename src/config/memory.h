/* The memory of one configuration, freed in one step. A zeroed one is ready. One thread at a time.
 * An allocation that fails returns NULL and sets `failed`. */
#ifndef TTLPROXY_CONFIG_MEMORY_H
#define TTLPROXY_CONFIG_MEMORY_H

#include "base/view.h"

struct config_memory {
    struct config_block *blocks;
    bool failed;
};

/* Zeroed. */
void *config_alloc(struct config_memory *memory, size_t size);

/* Likewise, for a block that owns something else: `release` gets it before it is freed. */
void *config_alloc_owner(struct config_memory *memory, size_t size, void (*release)(void *));

/* A copy with NUL after it. */
char *config_copy(struct config_memory *memory, struct view text, bool lower_case);

/* Frees the blocks, but not `memory` itself. */
void config_memory_release(struct config_memory *memory);

#endif
