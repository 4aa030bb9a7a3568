/* Fields that the operator sets or removes: by origin, then by type, then by each of the request's
 * rules, so that the last of those has the last word. Pure. */
#ifndef TTLPROXY_PROXY_ROUTE_EDITS_H
#define TTLPROXY_PROXY_ROUTE_EDITS_H

#include "proxy/route/expand.h"

struct edits {
    const struct field_edits *origin; /* may be NULL, with `type` */
    const struct field_edits *type;
    struct view rules; /* see matched_rules.h */
    bool of_request;
};

static inline bool edits_has_any(const struct field_edits *section)
{
    return section->set.count > 0 || section->remove.count > 0;
}

bool edits_exist_in_rules(struct view rules);

/* For those of a response. */
static inline bool edits_exist(const struct edits *edits)
{
    return (edits->origin && (edits_has_any(edits->origin) || edits_has_any(edits->type))) ||
           (edits->rules.len > 0 && edits_exist_in_rules(edits->rules));
}

/* Replaces a block by its edited form. A field that is filled from the client is left out where
 * there is none. */
void edits_apply(const struct edits *edits, struct buffer *block, const struct expansion *values);

/* Whether a field of this name is filled from the client's address or the request's id. */
bool edits_fill_from_client(const struct edits *edits, struct view name);

#endif
