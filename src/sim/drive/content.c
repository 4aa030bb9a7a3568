#include "sim/drive/content.h"

#include <ctype.h>
#include <inttypes.h>

#include "base/random.h"

/* A prime, so that a chunk out of place never lines up. */
enum {
    PERIOD = 262139
};

/* Every body is this noise, repeated, from a place of its own. It is held twice over, so that a
 * whole period can be read from anywhere in the first. */
static const char *noise(void)
{
    static char bytes[2 * PERIOD];
    static bool filled;
    if (!filled) {
        struct random random = {0};
        for (size_t i = 0; i < PERIOD; i++)
            bytes[i] = bytes[PERIOD + i] = (char)random_next(&random);
        filled = true;
    }
    return bytes;
}

void content_add_path(struct buffer *out, const char *type, const struct content *content)
{
    buffer_add_char(out, '/');
    for (; *type; type++)
        buffer_add_char(out, isalnum((unsigned char)*type) || *type == '-' ? *type : '_');
    buffer_printf(out, "/%" PRIu64 "-%" PRIu64 "-%" PRIu64, content->run, content->object,
                  content->size);
}

bool content_from_path(struct view path, struct content *content)
{
    while (view_has(path, '/'))
        view_split(&path, '/');
    return view_to_u64(view_split(&path, '-'), &content->run) &&
           view_to_u64(view_split(&path, '-'), &content->object) &&
           view_to_u64(path, &content->size);
}

struct view content_piece(const struct content *content, uint64_t offset)
{
    uint64_t start = hash_mix(content->run ^ hash_mix(content->object)) % PERIOD;
    struct view period = {noise() + (start + offset) % PERIOD, PERIOD};
    return view_head(period, offset < content->size ? content->size - offset : 0);
}

bool content_has(const struct content *content, uint64_t offset, struct view bytes)
{
    while (bytes.len > 0) {
        struct view piece = view_head(content_piece(content, offset), bytes.len);
        if (piece.len == 0 || !view_starts_with(bytes, piece))
            return false;
        bytes = view_skip(bytes, piece.len);
        offset += piece.len;
    }
    return true;
}
