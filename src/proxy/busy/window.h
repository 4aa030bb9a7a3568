/* The moving part of a body that is not stored: a ring, addressed by offsets into the body. Bytes
 * stay in place until they are let go. The caller does any locking. */
#ifndef TTLPROXY_PROXY_BUSY_WINDOW_H
#define TTLPROXY_PROXY_BUSY_WINDOW_H

#include <sys/uio.h>

#include "base/view.h"

struct window {
    char *data; /* the caller's */
    size_t capacity;
    uint64_t start;
    uint64_t end;
};

/* All or nothing. */
bool window_add(struct window *window, struct view bytes);

/* Lets go of whatever it has before `offset`. */
void window_advance(struct window *window, uint64_t offset);

/* As object_read(). `offset` has not been let go. */
size_t window_read(const struct window *window, uint64_t offset, uint64_t length,
                   struct iovec *pieces, size_t piece_count);

#endif
