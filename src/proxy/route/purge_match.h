/* Which responses a purge covers. Pure. */
#ifndef TTLPROXY_PROXY_ROUTE_PURGE_MATCH_H
#define TTLPROXY_PROXY_ROUTE_PURGE_MATCH_H

#include "store/object.h"

enum purge_kind {
    PURGE_URL,
    PURGE_PREFIX,
    PURGE_TAG,
    PURGE_TYPE,
    PURGE_EVERYTHING
};

/* A URL needs no match: it is looked up by its keys. */
struct purge_match {
    enum purge_kind kind;
    struct view text; /* the start of a key without its scheme, or a tag */
    uint16_t type;
    const uint16_t *section_slots; /* the proxy's, so that `images` covers `images@shop` */
};

bool purge_match_covers_type(const struct purge_match *match, uint16_t type);
bool purge_match_covers(const struct purge_match *match, const struct object_meta *meta);

#endif
