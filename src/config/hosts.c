#include "config/hosts.h"

#include <stdlib.h>

struct route {
    struct view pattern;
    struct host_parts parts;
    int origin;
    bool wild;
};

struct host_index {
    int fallback;
    size_t exact_count; /* these come first */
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
        if (hosts.count == 0)
            index->fallback = origin;
        for (size_t i = 0; i < hosts.count; i++) {
            struct view pattern = hosts.items[i];
            bool wild = view_has(pattern, '*');
            index->routes[index->count++] =
                (struct route){pattern, host_split(pattern), origin, wild};
            index->exact_count += !wild;
        }
    }
    qsort(index->routes, total, sizeof(struct route), compare_routes);
    return index;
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

static const struct route *find_exact(const struct host_index *index, struct view name,
                                      struct view port)
{
    struct route wanted = {.parts = {.name = name, .port = port}};
    return bsearch(&wanted, index->routes, index->exact_count, sizeof wanted, compare_hosts);
}

int host_index_find(const struct host_index *index, struct view host)
{
    if (index->count == 0)
        return index->fallback;
    struct host_parts parts = host_split(host);
    const struct route *route = find_exact(index, parts.name, parts.port);
    if (!route && parts.has_port)
        route = find_exact(index, parts.name, VIEW(""));
    for (size_t i = index->exact_count; !route && i < index->count; i++)
        if (fits(&parts, &index->routes[i].parts))
            route = &index->routes[i];
    return route ? route->origin : index->fallback;
}
