/* A growing run of bytes, owned by one thread at a time. A zeroed buffer is empty and ready.
 *
 * When memory runs out, `failed` is set and later additions do nothing, so a caller builds a whole
 * text and checks once. Callers bound what they add. */
#ifndef TTLPROXY_BASE_BUFFER_H
#define TTLPROXY_BASE_BUFFER_H

#include "base/view.h"

struct buffer {
    char *data;
    size_t len;
    size_t capacity;
    bool failed;
    bool borrowed; /* `data` is the caller's, from buffer_on() */
};

/* An empty buffer that uses `storage` until it outgrows it. It still needs buffer_free(). */
static inline struct buffer buffer_on(char *storage, size_t size)
{
    return (struct buffer){.data = storage, .capacity = size, .borrowed = true};
}

static inline struct view buffer_view(const struct buffer *buffer)
{
    return (struct view){buffer->data, buffer->len};
}

/* Empties the buffer and forgets a failure, but keeps the memory. */
static inline void buffer_clear(struct buffer *buffer)
{
    buffer->len = 0;
    buffer->failed = false;
}

/* Leaves the buffer zeroed. */
void buffer_free(struct buffer *buffer);

/* As buffer_clear(), but frees the memory if there is more than `largest_kept`. */
static inline void buffer_reset(struct buffer *buffer, size_t largest_kept)
{
    if (buffer->capacity > largest_kept)
        buffer_free(buffer);
    buffer_clear(buffer);
}

/* Room for `count` more bytes at data + len, or NULL. The caller adds what it used to `len`. */
char *buffer_reserve(struct buffer *buffer, size_t count);

static inline void buffer_add(struct buffer *buffer, struct view bytes)
{
    if (bytes.len == 0 || buffer->failed)
        return;
    if (bytes.len > buffer->capacity - buffer->len && !buffer_reserve(buffer, bytes.len))
        return;
    memcpy(buffer->data + buffer->len, bytes.data, bytes.len);
    buffer->len += bytes.len;
}

static inline void buffer_add_char(struct buffer *buffer, char c)
{
    buffer_add(buffer, (struct view){&c, 1});
}

void buffer_add_lower(struct buffer *buffer, struct view text);
void buffer_add_number(struct buffer *buffer, int64_t number);
void buffer_printf(struct buffer *buffer, const char *format, ...)
    __attribute__((format(printf, 2, 3)));

/* Adds `text` with every byte outside printable ASCII, and `"` and `\`, written as \xNN. */
void buffer_add_escaped(struct buffer *buffer, struct view text);

/* Removes the first `count` bytes. */
void buffer_drop(struct buffer *buffer, size_t count);

/* The contents ended by NUL, valid until the next change; "" after a failure. */
const char *buffer_text(struct buffer *buffer);

#endif
