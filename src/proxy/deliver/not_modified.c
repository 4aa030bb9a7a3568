#include "proxy/deliver/not_modified.h"

#include "rfc9111/conditional.h"

bool not_modified_filter(struct delivery *delivery, const struct answered_request *answered)
{
    if (answered->selection->kind != SELECTED_NOT_MODIFIED)
        return true;
    struct field items[FIELDS_MAX];
    struct fields fields = FIELDS_ON(items);
    block_parse(answered->whole.head, &fields); /* the selection was made from these, so they fit */
    delivery->reply = (struct reply){.status = 304, .length = LENGTH_UNKNOWN};
    conditional_add_304_fields(&delivery->block, &fields);
    if (!answered->outcome->has_age)
        block_add_all_but(&delivery->block, &fields, ~FIELD_BIT(FIELD_AGE));
    return true;
}
