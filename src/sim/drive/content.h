/* The objects that drive asks for and serves. A path says all there is to know about its body, so
 * neither side keeps any. One thread. */
#ifndef TTLPROXY_SIM_DRIVE_CONTENT_H
#define TTLPROXY_SIM_DRIVE_CONTENT_H

#include "base/buffer.h"

struct content {
    uint64_t run; /* so that one run finds nothing that another left in the cache */
    uint64_t object;
    uint64_t size;
};

/* Adds "/TYPE/RUN-OBJECT-SIZE". */
void content_add_path(struct buffer *out, const char *type, const struct content *content);

/* False if `path` is not such a path. */
bool content_from_path(struct view path, struct content *content);

/* Some of the body from `offset` on, in static memory; empty at its end. */
struct view content_piece(const struct content *content, uint64_t offset);

/* Whether the body has these bytes at `offset`. */
bool content_has(const struct content *content, uint64_t offset, struct view bytes);

#endif
