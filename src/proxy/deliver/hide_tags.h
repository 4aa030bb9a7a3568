/* Keeps an origin's purge tags from its clients. On the request's worker. */
#ifndef TTLPROXY_PROXY_DELIVER_HIDE_TAGS_H
#define TTLPROXY_PROXY_DELIVER_HIDE_TAGS_H

#include "proxy/deliver/filter.h"

/* A child node needs them for its own purges. */
static inline bool hides_tags(const struct origin_config *origin, bool from_child)
{
    return origin->purge_from.count > 0 && !from_child;
}

/* Removes the tag fields from `block`, in place. */
void hide_tags_in_block(struct buffer *block, const struct origin_config *origin);

/* The same for all the fields of a reply in the making. Without memory, its block fails. */
void hide_tags(struct delivery *delivery, const struct origin_config *origin);

#endif
