/* Numbers objects as they first appear. An object is known by its 64-bit hash alone: among a
 * hundred million, the chance that any two are confused is 0.03%. One thread. */
#ifndef TTLPROXY_SIM_INPUT_OBJECTS_H
#define TTLPROXY_SIM_INPUT_OBJECTS_H

#include <stddef.h>
#include <stdint.h>

struct known_object {
    uint64_t key; /* 0: a free slot */
    uint64_t size;
    uint32_t number;
    uint32_t type;
};

/* Starts zeroed; the owner frees `slots`. */
struct object_table {
    struct known_object *slots;
    size_t mask;
    size_t count;
};

/* Adds the object if it is new, with size 0 and `type`. Valid until the next call. */
struct known_object *object_table_find(struct object_table *table, uint64_t key, uint32_t type);

/* Starts fetching the memory that object_table_find() will want. */
static inline void object_table_prefetch(const struct object_table *table, uint64_t key)
{
    if (table->slots)
        __builtin_prefetch(&table->slots[key & table->mask]);
}

#endif
