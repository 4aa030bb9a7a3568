#include "proxy/busy/window.h"

#include "base/check.h"

bool window_add(struct window *window, struct view bytes)
{
    if (bytes.len > window->capacity - (window->end - window->start))
        return false;
    while (bytes.len > 0) {
        size_t at = window->end % window->capacity;
        struct view piece = view_head(bytes, window->capacity - at);
        memcpy(window->data + at, piece.data, piece.len);
        window->end += piece.len;
        bytes = view_skip(bytes, piece.len);
    }
    return true;
}

void window_advance(struct window *window, uint64_t offset)
{
    if (offset > window->start)
        window->start = offset < window->end ? offset : window->end;
}

size_t window_read(const struct window *window, uint64_t offset, uint64_t length,
                   struct iovec *pieces, size_t piece_count)
{
    CHECK(offset >= window->start);
    if (offset >= window->end)
        return 0;
    if (length > window->end - offset)
        length = window->end - offset;
    size_t count = 0;
    for (; length > 0 && count < piece_count; count++) {
        size_t at = offset % window->capacity;
        size_t size = window->capacity - at < length ? window->capacity - at : (size_t)length;
        pieces[count] = (struct iovec){window->data + at, size};
        offset += size;
        length -= size;
    }
    return count;
}
