#include "sim/input/objects.h"

#include <stdlib.h>

#include "sim/memory.h"

static struct known_object *slot_for(const struct object_table *table, uint64_t key)
{
    size_t place = key & table->mask;
    while (table->slots[place].key != key && table->slots[place].key != 0)
        place = (place + 1) & table->mask;
    return &table->slots[place];
}

static void grow(struct object_table *table)
{
    struct object_table old = *table;
    if (old.count > UINT32_MAX / 2)
        out_of_memory();
    table->mask = old.slots ? 2 * old.mask + 1 : 1023;
    table->slots = allocate(table->mask + 1, sizeof *table->slots);
    prefer_large_pages(table->slots, (table->mask + 1) * sizeof *table->slots);
    for (size_t i = 0; old.slots && i <= old.mask; i++)
        if (old.slots[i].key != 0)
            *slot_for(table, old.slots[i].key) = old.slots[i];
    free(old.slots);
}

struct known_object *object_table_find(struct object_table *table, uint64_t key, uint32_t type)
{
    key += key == 0;
    if (table->count >= table->mask / 4 * 3)
        grow(table);
    struct known_object *object = slot_for(table, key);
    if (object->key == 0)
        *object = (struct known_object){.key = key, .number = table->count++, .type = type};
    return object;
}
