/* What one client gets of a response: all of it, some ranges, or only a 304 or 416. Pure. */
#ifndef TTLPROXY_RFC9111_SELECTION_H
#define TTLPROXY_RFC9111_SELECTION_H

#include "http/message.h"
#include "http/range.h"

/* A whole response, stored or arriving. */
struct representation {
    int status;
    struct view head; /* a block of fields */
    int64_t length;   /* or LENGTH_UNKNOWN */
};

enum plan_kind {
    PLAN_WHOLE,
    PLAN_HEAD_ONLY,
    PLAN_NOT_MODIFIED,
    PLAN_RANGES,
    PLAN_UNSATISFIABLE
};

struct plan {
    enum plan_kind kind;
    int64_t bytes;        /* of the body, or LENGTH_UNKNOWN */
    struct ranges ranges; /* set for PLAN_RANGES only */
};

/* For a response that the origin has fitted to the request already. */
void plan_as_it_is(struct plan *plan, const struct request *request,
                   const struct representation *whole);

/* Applies the request's conditions and Range. `now` is wall time. */
void plan_fit(struct plan *plan, const struct request *request, const struct representation *whole,
              double now);

/* Where in the body the client starts to read. */
static inline uint64_t plan_start(const struct plan *plan)
{
    return plan->kind == PLAN_RANGES ? plan->ranges.items[0].first : 0;
}

#endif
