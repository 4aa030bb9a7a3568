/* Surrogate-Control (the W3C's Edge Architecture note) and nginx's X-Accel-Expires: what an origin
 * says to its own cache, and to no client. Pure. */
#ifndef TTLPROXY_RFC9111_SURROGATE_H
#define TTLPROXY_RFC9111_SURROGATE_H

#include "rfc9111/directives.h"

#define SURROGATE_FIELDS (FIELD_BIT(FIELD_SURROGATE_CONTROL) | FIELD_BIT(FIELD_X_ACCEL_EXPIRES))

/* Lays what they say over Cache-Control's `directives`. `name` is this cache's, as a target. */
void surrogate_apply(const struct fields *fields, struct view name, struct directives *directives);

/* Adds the two fields to a head that has no others yet. Standing first, they can be left out of a
 * reply with no search and no copy. */
void surrogate_add_fields(struct buffer *head, const struct fields *fields);

/* What follows them in such a head. On the hit path. */
static inline struct view surrogate_skip_fields(struct view head)
{
    struct view name, value;
    while (view_starts_with(head, VIEW("Surrogate-Control:")) ||
           view_starts_with(head, VIEW("X-Accel-Expires:")))
        block_next(&head, &name, &value);
    return head;
}

#endif
