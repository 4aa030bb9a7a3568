/* What one client gets of a response: all of it, some ranges, or only a 304 or 416. Pure. */
#ifndef TTLPROXY_RFC9111_SELECTION_H
#define TTLPROXY_RFC9111_SELECTION_H

#include "http/message.h"
#include "http/range.h"

/* A client's Range, and the conditions that a cache answers. */
#define SELECTION_FIELDS                                                                   \
    (FIELD_BIT(FIELD_RANGE) | FIELD_BIT(FIELD_IF_RANGE) | FIELD_BIT(FIELD_IF_NONE_MATCH) | \
     FIELD_BIT(FIELD_IF_MODIFIED_SINCE))

/* A whole response, stored or arriving. */
struct representation {
    int status;
    struct view head; /* a block of fields */
    int64_t length;   /* or LENGTH_UNKNOWN */
};

enum selection_kind {
    SELECTED_WHOLE,
    SELECTED_HEAD_ONLY,
    SELECTED_NOT_MODIFIED,
    SELECTED_RANGES,
    SELECTED_UNSATISFIABLE
};

struct selection {
    enum selection_kind kind;
    int64_t bytes;        /* of the body, or LENGTH_UNKNOWN */
    struct ranges ranges; /* set for SELECTED_RANGES only */
};

/* For a response that the origin has fitted to the request already. */
void selection_as_fetched(struct selection *selection, const struct request *request,
                          const struct representation *whole);

/* Applies the request's conditions and Range. `now` is wall time. */
void selection_apply(struct selection *selection, const struct request *request,
                     const struct representation *whole, double now);

/* Where in the body the client starts to read. */
static inline uint64_t selection_start(const struct selection *selection)
{
    return selection->kind == SELECTED_RANGES ? selection->ranges.items[0].first : 0;
}

/* Where its first span ends; UINT64_MAX if the length is unknown. */
static inline uint64_t selection_first_end(const struct selection *selection)
{
    if (selection->kind == SELECTED_RANGES)
        return selection->ranges.items[0].first + selection->ranges.items[0].length;
    return selection->bytes == LENGTH_UNKNOWN ? UINT64_MAX : (uint64_t)selection->bytes;
}

#endif
