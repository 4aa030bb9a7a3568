#include "config/memory.h"

#include <stdlib.h>

struct config_block {
    struct config_block *next;
    void (*release)(void *);
    max_align_t data[];
};

void *config_alloc(struct config_memory *memory, size_t size)
{
    return config_alloc_owner(memory, size, NULL);
}

void *config_alloc_owner(struct config_memory *memory, size_t size, void (*release)(void *))
{
    struct config_block *block = calloc(1, sizeof *block + size);
    if (!block) {
        memory->failed = true;
        return NULL;
    }
    block->release = release;
    block->next = memory->blocks;
    memory->blocks = block;
    return block->data;
}

char *config_copy(struct config_memory *memory, struct view text, bool lower_case)
{
    char *copy = config_alloc(memory, text.len + 1);
    for (size_t i = 0; copy && i < text.len; i++)
        copy[i] = lower_case ? ascii_lower(text.data[i]) : text.data[i];
    return copy;
}

void config_memory_release(struct config_memory *memory)
{
    while (memory->blocks) {
        struct config_block *block = memory->blocks;
        memory->blocks = block->next;
        if (block->release)
            block->release(block->data);
        free(block);
    }
}
