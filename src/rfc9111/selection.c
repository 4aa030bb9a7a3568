#include "rfc9111/selection.h"

#include "rfc9111/conditional.h"

#define SELECTING_FIELDS \
    (FIELD_BIT(FIELD_IF_NONE_MATCH) | FIELD_BIT(FIELD_IF_MODIFIED_SINCE) | FIELD_BIT(FIELD_RANGE))

static void set_plan(struct plan *plan, enum plan_kind kind, int64_t bytes)
{
    plan->kind = kind;
    plan->bytes = bytes;
}

void plan_as_it_is(struct plan *plan, const struct request *request,
                   const struct representation *whole)
{
    if (request->method == METHOD_HEAD || !(status_has_body(whole->status) || whole->status == 101))
        set_plan(plan, PLAN_HEAD_ONLY, 0);
    else
        set_plan(plan, PLAN_WHOLE, whole->length);
}

static void fit_ranges(struct plan *plan, struct view range, uint64_t length)
{
    switch (range_select(range, length, &plan->ranges)) {
    case RANGE_IGNORED:
        break;
    case RANGE_UNSATISFIABLE:
        set_plan(plan, PLAN_UNSATISFIABLE, 0);
        break;
    case RANGE_SATISFIED:
        set_plan(plan, PLAN_RANGES, 0);
        for (size_t i = 0; i < plan->ranges.count; i++)
            plan->bytes += (int64_t)plan->ranges.items[i].length;
        break;
    }
}

void plan_fit(struct plan *plan, const struct request *request, const struct representation *whole,
              double now)
{
    plan_as_it_is(plan, request, whole);
    if (!(request->fields.present & SELECTING_FIELDS))
        return;
    struct field items[FIELDS_MAX];
    struct fields stored = FIELDS_ON(items);
    if (!block_parse(whole->head, &stored))
        return;
    if (conditional_not_modified(request, whole->status, &stored, now))
        set_plan(plan, PLAN_NOT_MODIFIED, 0);
    else if (plan->kind == PLAN_WHOLE && whole->status == 200 && whole->length != LENGTH_UNKNOWN &&
             fields_count(&request->fields, FIELD_RANGE) == 1 &&
             conditional_range_applies(request, &stored, now))
        fit_ranges(plan, fields_get(&request->fields, FIELD_RANGE), (uint64_t)whole->length);
}
