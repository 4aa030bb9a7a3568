#include "rfc9111/tags.h"

#include <stdlib.h>

#include "base/check.h"
#include "http/fields.h"

#define TAG_FIELD(name, separators)          \
    {                                        \
        {name, sizeof(name) - 1}, separators \
    }

static const struct {
    struct view name;
    const char *separators;
} tag_fields[] = {
    TAG_FIELD("Surrogate-Key", " "),    TAG_FIELD("Cache-Tag", ","),
    TAG_FIELD("Purge-Cache-Tags", " "), TAG_FIELD("Cache-Tags", " "),
    TAG_FIELD("X-Magento-Tags", ","),   TAG_FIELD("xkey", " ,"),
};

/* NULL if it is no tag field. */
static const char *separators_of(struct view name, struct view_list extra)
{
    for (size_t i = 0; i < COUNT_OF(tag_fields); i++)
        if (name.len == tag_fields[i].name.len && view_equals_nocase(name, tag_fields[i].name))
            return tag_fields[i].separators;
    for (size_t i = 0; i < extra.count; i++)
        if (view_equals_nocase(name, extra.items[i]))
            return " ,";
    return NULL;
}

bool tags_is_field(struct view name, struct view_list extra)
{
    return separators_of(name, extra) != NULL;
}

static bool is_among(char byte, const char *bytes)
{
    while (*bytes && *bytes != byte)
        bytes++;
    return *bytes != '\0';
}

bool tags_next(struct view *list, const char *separators, struct view *tag)
{
    while (list->len > 0) {
        size_t length = 0;
        while (length < list->len && !is_among(list->data[length], separators))
            length++;
        *tag = view_trim(view_head(*list, length));
        *list = view_skip(*list, length + 1);
        if (tag->len > 0)
            return true;
    }
    return false;
}

static int compare_tags(const void *a, const void *b)
{
    return view_compare(*(const struct view *)a, *(const struct view *)b, false);
}

void tags_add_set(struct buffer *set, struct view lines)
{
    size_t count = 0;
    struct view *tags = malloc((lines.len / 2 + 2) * sizeof *tags);
    if (!tags) {
        set->failed = true;
        return;
    }
    while (tags_next(&lines, "\n", &tags[count]))
        count++;
    qsort(tags, count, sizeof *tags, compare_tags);
    for (size_t i = 0; i < count; i++) {
        buffer_add(set, tags[i]);
        buffer_add_char(set, '\n');
    }
    free(tags);
}

/* By bisection, since a sweep asks for every tag of every object. */
static bool set_has(struct view set, struct view tag)
{
    while (set.len > 0) {
        const char *previous_end = memrchr(set.data, '\n', set.len / 2);
        size_t start = previous_end ? (size_t)(previous_end - set.data) + 1 : 0;
        struct view later = view_skip(set, start);
        int order = view_compare(tag, view_split(&later, '\n'), false);
        if (order == 0)
            return true;
        set = order < 0 ? view_head(set, start) : later;
    }
    return false;
}

bool tags_include(struct view block, struct view_list extra, struct view set)
{
    for (struct view name, list, tag; block_next(&block, &name, &list);) {
        const char *separators = separators_of(name, extra);
        while (separators && tags_next(&list, separators, &tag))
            if (set_has(set, tag))
                return true;
    }
    return false;
}
