#include "base/buffer.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

#include "base/check.h"

enum {
    SMALLEST_CAPACITY = 256
};

void buffer_free(struct buffer *buffer)
{
    if (!buffer->borrowed)
        free(buffer->data);
    *buffer = (struct buffer){0};
}

static bool grow(struct buffer *buffer, size_t count)
{
    if (count > SIZE_MAX / 4 - buffer->len)
        return false;
    size_t capacity = buffer->capacity * 2;
    if (capacity < SMALLEST_CAPACITY)
        capacity = SMALLEST_CAPACITY;
    if (capacity < buffer->len + count)
        capacity = buffer->len + count;
    char *data = realloc(buffer->borrowed ? NULL : buffer->data, capacity);
    if (!data)
        return false;
    if (buffer->borrowed && buffer->data)
        memcpy(data, buffer->data, buffer->len);
    buffer->data = data;
    buffer->capacity = capacity;
    buffer->borrowed = false;
    return true;
}

char *buffer_reserve(struct buffer *buffer, size_t count)
{
    if (!buffer->failed && (!buffer->data || count > buffer->capacity - buffer->len))
        buffer->failed = !grow(buffer, count);
    return buffer->failed ? NULL : buffer->data + buffer->len;
}

void buffer_add_lower(struct buffer *buffer, struct view text)
{
    char *room = buffer_reserve(buffer, text.len);
    if (!room)
        return;
    for (size_t i = 0; i < text.len; i++)
        room[i] = ascii_lower(text.data[i]);
    buffer->len += text.len;
}

/* Every hit writes two numbers, and printf would cost more than the look-up. */
void buffer_add_number(struct buffer *buffer, int64_t number)
{
    char digits[20];
    size_t start = sizeof digits;
    uint64_t rest = number < 0 ? -(uint64_t)number : (uint64_t)number;
    do {
        digits[--start] = (char)('0' + rest % 10);
        rest /= 10;
    } while (rest > 0);
    if (number < 0)
        digits[--start] = '-';
    buffer_add(buffer, (struct view){digits + start, sizeof digits - start});
}

void buffer_printf(struct buffer *buffer, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    int length = vsnprintf(NULL, 0, format, arguments);
    va_end(arguments);
    if (length < 0)
        buffer->failed = true;
    char *room = buffer_reserve(buffer, (size_t)length + 1);
    if (!room)
        return;
    va_start(arguments, format);
    buffer->len += (size_t)vsnprintf(room, (size_t)length + 1, format, arguments);
    va_end(arguments);
}

void buffer_add_escaped(struct buffer *buffer, struct view text)
{
    static const char hex[] = "0123456789ABCDEF";
    for (size_t i = 0; i < text.len; i++) {
        unsigned char c = (unsigned char)text.data[i];
        if (c < ' ' || c > '~' || c == '"' || c == '\\')
            buffer_add(buffer, (struct view){(char[]){'\\', 'x', hex[c >> 4], hex[c & 15]}, 4});
        else
            buffer_add_char(buffer, (char)c);
    }
}

void buffer_drop(struct buffer *buffer, size_t count)
{
    CHECK(count <= buffer->len);
    buffer->len -= count;
    if (count > 0 && buffer->len > 0)
        memmove(buffer->data, buffer->data + count, buffer->len);
}

const char *buffer_text(struct buffer *buffer)
{
    char *end = buffer_reserve(buffer, 1);
    if (!end)
        return "";
    *end = '\0';
    return buffer->data;
}
