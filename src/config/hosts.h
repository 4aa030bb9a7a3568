/* Host patterns, and the index that finds a host's origin. Look-ups run on any thread. */
#ifndef TTLPROXY_CONFIG_HOSTS_H
#define TTLPROXY_CONFIG_HOSTS_H

#include "config/config.h"
#include "config/memory.h"

struct host_parts {
    struct view name; /* without a final dot */
    struct view port;
    bool has_port;
};

struct host_parts host_split(struct view host);

/* A pattern without a port fits every port. */
bool host_matches_any(struct view host, struct view_list patterns);

/* NULL without memory. */
struct host_index *host_index_build(const struct origin_config *origins, size_t count,
                                    struct config_memory *memory);

/* Two origins that list one pattern, the earlier first. */
struct host_clash {
    struct view pattern;
    int origins[2];
};

/* Steps through the clashes; `cursor` starts at 0. False at the end. */
bool host_index_next_clash(const struct host_index *index, size_t *cursor,
                           struct host_clash *clash);

/* An exact host wins, then the longest pattern, then the origin without hosts. -1 if none. */
int host_index_find(const struct host_index *index, struct view host);

#endif
