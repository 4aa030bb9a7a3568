#include "proxy/route/edits.h"

#include "http/fields.h"

static bool list_names(struct view_list lines, struct view name)
{
    for (size_t i = 0; i < lines.count; i++) {
        struct view line = lines.items[i];
        if (view_equals_nocase(view_split(&line, ':'), name))
            return true;
    }
    return false;
}

static void apply(const struct field_edits *edits, struct buffer *block)
{
    struct view rest = buffer_view(block), name, value;
    size_t kept = 0;
    for (struct view line = rest; block_next(&rest, &name, &value); line = rest) {
        if (list_names(edits->set, name) || list_names(edits->remove, name))
            continue;
        memmove(block->data + kept, line.data, line.len - rest.len);
        kept += line.len - rest.len;
    }
    block->len = kept;
    for (size_t i = 0; i < edits->set.count; i++) {
        buffer_add(block, edits->set.items[i]);
        buffer_add(block, VIEW("\r\n"));
    }
}

void edits_apply(struct edits edits, struct buffer *block)
{
    if (block->failed || !edits_exist(edits))
        return;
    apply(edits.origin, block);
    apply(edits.type, block);
}
