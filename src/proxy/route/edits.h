/* Fields that the operator sets or removes, by origin and by type. The type has the last word.
 * Pure. */
#ifndef TTLPROXY_PROXY_ROUTE_EDITS_H
#define TTLPROXY_PROXY_ROUTE_EDITS_H

#include "config/config.h"

struct edits {
    const struct field_edits *origin;
    const struct field_edits *type;
};

static inline bool edits_exist(struct edits edits)
{
    return edits.origin->set.count || edits.origin->remove.count || edits.type->set.count ||
           edits.type->remove.count;
}

/* Replaces a block by its edited form. */
void edits_apply(struct edits edits, struct buffer *block);

#endif
