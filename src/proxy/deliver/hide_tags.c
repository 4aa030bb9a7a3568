#include "proxy/deliver/hide_tags.h"

#include "rfc9111/tags.h"

void hide_tags_in_block(struct buffer *block, const struct origin_config *origin)
{
    struct view rest = buffer_view(block), name, value;
    size_t kept = 0;
    for (struct view line = rest; block_next(&rest, &name, &value); line = rest) {
        if (tags_is_field(name, origin->tag_headers))
            continue;
        memmove(block->data + kept, line.data, line.len - rest.len);
        kept += line.len - rest.len;
    }
    block->len = kept;
}

static bool has_tags(struct view block, const struct origin_config *origin)
{
    for (struct view name, value; block_next(&block, &name, &value);)
        if (tags_is_field(name, origin->tag_headers))
            return true;
    return false;
}

void hide_tags(struct delivery *delivery, const struct origin_config *origin)
{
    struct buffer *block = &delivery->block;
    struct view stored = delivery->reply.blocks[0];
    if (has_tags(stored, origin) && buffer_reserve(block, stored.len)) {
        memmove(block->data + stored.len, block->data, block->len);
        memcpy(block->data, stored.data, stored.len);
        block->len += stored.len;
        delivery->reply.blocks[0] = VIEW("");
    }
    if (!block->failed)
        hide_tags_in_block(block, origin);
}
