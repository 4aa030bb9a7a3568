#include "config/hosts.h"

#include <stdlib.h>

#include "base/hash.h"

struct route {
    struct view pattern;
    struct host_parts parts;
    int origin;
    bool wild;
};

/* The first route that fits a host wins: exact names come first, and then longer patterns. */
struct host_index {
    int fallback;
    uint32_t *table; /* routes by the hash of their key, each plus 1 */
    size_t table_mask;
    size_t longest_suffix;
    uint32_t *keyless; /* the other routes, in order */
    size_t keyless_count;
    size_t count;
    struct route routes[];
};

struct host_parts host_split(struct view host)
{
    struct host_parts parts = {.name = host};
    size_t digits_at = host.len;
    while (digits_at > 0 && host.data[digits_at - 1] >= '0' && host.data[digits_at - 1] <= '9')
        digits_at--;
    if (digits_at > 0 && host.data[digits_at - 1] == ':')
        parts =
            (struct host_parts){view_head(host, digits_at - 1), view_skip(host, digits_at), true};
    if (parts.name.len > 0 && parts.name.data[parts.name.len - 1] == '.')
        parts.name.len--;
    return parts;
}

static bool fits(const struct host_parts *host, const struct host_parts *pattern)
{
    return (!pattern->has_port || view_equals(host->port, pattern->port)) &&
           view_matches(host->name, pattern->name, false);
}

bool host_matches_any(struct view host, struct view_list patterns)
{
    struct host_parts parts = host_split(host);
    for (size_t i = 0; i < patterns.count; i++) {
        struct host_parts pattern = host_split(patterns.items[i]);
        if (fits(&parts, &pattern))
            return true;
    }
    return false;
}

static int longer_first(struct view a, struct view b)
{
    if (a.len != b.len)
        return a.len > b.len ? -1 : 1;
    return a.len > 0 ? memcmp(a.data, b.data, a.len) : 0;
}

static int compare_hosts(const void *first, const void *second)
{
    const struct route *a = first, *b = second;
    int order = longer_first(a->parts.name, b->parts.name);
    return order != 0 ? order : longer_first(a->parts.port, b->parts.port);
}

static int compare_routes(const void *first, const void *second)
{
    const struct route *a = first, *b = second;
    int order = a->wild != b->wild ? a->wild - b->wild : compare_hosts(a, b);
    return order != 0 ? order : a->origin - b->origin;
}

/* An exact name, or the ".example" of "*.example". False for any other pattern. */
static bool key_of(const struct route *route, struct view *key)
{
    struct view name = route->parts.name;
    *key = view_starts_with(name, VIEW("*.")) ? view_skip(name, 1) : name;
    return !view_has(*key, '*');
}

/* Side by side, a thousand names stay in the CPU's cache. */
static bool pack_names(struct host_index *index, struct config_memory *memory)
{
    size_t size = 0;
    for (size_t i = 0; i < index->count; i++)
        size += index->routes[i].parts.name.len;
    char *names = config_alloc(memory, size);
    for (size_t i = 0; names && i < index->count; i++) {
        struct view *name = &index->routes[i].parts.name;
        if (name->len > 0)
            name->data = memcpy(names, name->data, name->len);
        names += name->len;
    }
    return names != NULL;
}

static bool add_table(struct host_index *index, struct config_memory *memory)
{
    while (index->table_mask < 4 * index->count)
        index->table_mask = 2 * index->table_mask + 1;
    index->table = config_alloc(memory, (index->table_mask + 1) * sizeof *index->table);
    index->keyless = config_alloc(memory, index->count * sizeof *index->keyless);
    if (!index->table || !index->keyless)
        return false;
    for (uint32_t i = 0; i < index->count; i++) {
        struct view key;
        if (!key_of(&index->routes[i], &key)) {
            index->keyless[index->keyless_count++] = i;
            continue;
        }
        size_t place = hash_stable(key, 0) & index->table_mask;
        while (index->table[place])
            place = (place + 1) & index->table_mask;
        index->table[place] = i + 1;
        if (index->routes[i].wild && key.len > index->longest_suffix)
            index->longest_suffix = key.len;
    }
    return true;
}

struct host_index *host_index_build(const struct origin_config *origins, size_t count,
                                    struct config_memory *memory)
{
    size_t total = 0;
    for (size_t i = 0; i < count; i++)
        total += origins[i].hosts.count;
    struct host_index *index = config_alloc(memory, sizeof *index + total * sizeof(struct route));
    if (!index)
        return NULL;
    index->fallback = -1;
    for (int origin = 0; origin < (int)count; origin++) {
        struct view_list hosts = origins[origin].hosts;
        if (hosts.count == 0 && !origins[origin].hosts_off)
            index->fallback = origin;
        for (size_t i = 0; i < hosts.count; i++) {
            struct view pattern = hosts.items[i];
            index->routes[index->count++] =
                (struct route){pattern, host_split(pattern), origin, view_has(pattern, '*')};
        }
    }
    qsort(index->routes, total, sizeof(struct route), compare_routes);
    return pack_names(index, memory) && add_table(index, memory) ? index : NULL;
}

bool host_index_next_clash(const struct host_index *index, size_t *cursor, struct host_clash *clash)
{
    while (++*cursor < index->count) {
        const struct route *a = &index->routes[*cursor - 1], *b = a + 1;
        if (a->origin != b->origin && compare_hosts(a, b) == 0) {
            *clash = (struct host_clash){a->pattern, {a->origin, b->origin}};
            return true;
        }
    }
    return false;
}

/* The first route before `best` that has this key and fits; or else `best`. */
static size_t find_by_key(const struct host_index *index, const struct host_parts *host,
                          struct view key, size_t best)
{
    for (size_t place = hash_stable(key, 0) & index->table_mask; index->table[place];
         place = (place + 1) & index->table_mask) {
        size_t route = index->table[place] - 1;
        if (route < best && fits(host, &index->routes[route].parts))
            best = route;
    }
    return best;
}

int host_index_find(const struct host_index *index, struct view host)
{
    if (index->count == 0)
        return index->fallback;
    struct host_parts parts = host_split(host);
    size_t best = find_by_key(index, &parts, parts.name, index->count);
    if (best < index->count && !index->routes[best].wild)
        return index->routes[best].origin;
    for (size_t length = 1; length <= index->longest_suffix && length <= parts.name.len; length++) {
        struct view suffix = view_skip(parts.name, parts.name.len - length);
        if (suffix.data[0] == '.')
            best = find_by_key(index, &parts, suffix, best);
    }
    for (size_t i = 0; i < index->keyless_count && index->keyless[i] < best; i++)
        if (fits(&parts, &index->routes[index->keyless[i]].parts))
            best = index->keyless[i];
    return best < index->count ? index->routes[best].origin : index->fallback;
}
