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
    struct view text; /* the start of a key without its scheme, or a set of tags */
    bool has_origin;  /* it covers only the responses of */
    uint16_t origin;  /* this slot */
    uint16_t type;
    const uint16_t *section_slots; /* the proxy's, so that `images` covers `images@shop` */
};

bool purge_match_covers_type(const struct purge_match *match, uint16_t type);

static inline bool purge_match_covers_origin(const struct purge_match *match, uint16_t origin)
{
    return !match->has_origin || match->origin == origin;
}

/* For a response of an origin that it covers, with that origin's `tag_headers`. */
bool purge_match_covers(const struct purge_match *match, const struct object_meta *meta,
                        struct view_list tag_headers);

#endif
