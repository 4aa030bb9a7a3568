#include "rfc9111/selection.h"

#include "rfc9111/conditional.h"

static void set_selection(struct selection *selection, enum selection_kind kind, int64_t bytes)
{
    selection->kind = kind;
    selection->bytes = bytes;
}

void selection_as_fetched(struct selection *selection, const struct request *request,
                          const struct representation *whole)
{
    if (request->method == METHOD_HEAD || !(status_has_body(whole->status) || whole->status == 101))
        set_selection(selection, SELECTED_HEAD_ONLY, 0);
    else
        set_selection(selection, SELECTED_WHOLE, whole->length);
}

static void fit_ranges(struct selection *selection, struct view range, uint64_t length)
{
    switch (range_select(range, length, &selection->ranges)) {
    case RANGE_IGNORED:
        break;
    case RANGE_UNSATISFIABLE:
        set_selection(selection, SELECTED_UNSATISFIABLE, 0);
        break;
    case RANGE_SATISFIED:
        set_selection(selection, SELECTED_RANGES, 0);
        for (size_t i = 0; i < selection->ranges.count; i++)
            selection->bytes += (int64_t)selection->ranges.items[i].length;
        break;
    }
}

void selection_apply(struct selection *selection, const struct request *request,
                     const struct representation *whole, double now)
{
    selection_as_fetched(selection, request, whole);
    if (!(request->fields.present & SELECTION_FIELDS))
        return;
    struct field items[FIELDS_MAX];
    struct fields stored = FIELDS_ON(items);
    if (!block_parse(whole->head, &stored))
        return;
    if (conditional_not_modified(request, whole->status, &stored, now))
        set_selection(selection, SELECTED_NOT_MODIFIED, 0);
    else if (selection->kind == SELECTED_WHOLE && whole->status == 200 &&
             whole->length != LENGTH_UNKNOWN && fields_count(&request->fields, FIELD_RANGE) == 1 &&
             conditional_range_applies(request, &stored, now))
        fit_ranges(selection, fields_get(&request->fields, FIELD_RANGE), (uint64_t)whole->length);
}
