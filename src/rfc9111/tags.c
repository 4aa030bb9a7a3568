#include "rfc9111/tags.h"

#include "http/fields.h"

static bool list_includes(struct view list, char separator, struct view tag)
{
    while (list.len > 0)
        if (view_equals(view_trim(view_split(&list, separator)), tag))
            return true;
    return false;
}

bool tags_include(struct view block, struct view tag)
{
    for (struct view name, value; tag.len > 0 && block_next(&block, &name, &value);) {
        enum field_id id = field_id_of(name);
        if ((id == FIELD_SURROGATE_KEY && list_includes(value, ' ', tag)) ||
            (id == FIELD_CACHE_TAG && list_includes(value, ',', tag)))
            return true;
    }
    return false;
}
