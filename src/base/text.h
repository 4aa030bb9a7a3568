/* Reads lines of text as people save it: with a byte-order mark, in UTF-16 with or without one, and
 * with LF, CRLF or CR line ends. UTF-16 comes out as UTF-8; other bytes pass unchanged, NUL too.
 * It streams, holding little more than one line. One thread at a time. */
#ifndef TTLPROXY_BASE_TEXT_H
#define TTLPROXY_BASE_TEXT_H

#include <sys/types.h>

#include "base/view.h"

/* As read(2): the count of bytes, 0 at the end, or -1 with errno set. */
typedef ssize_t text_read_fn(void *source, char *into, size_t size);

/* A text_read_fn whose source is a FILE *. */
ssize_t text_read_file(void *file, char *into, size_t size);

enum text_result {
    TEXT_LINE,
    TEXT_CUT, /* the first `max_line` bytes of a longer line, whose rest will be skipped */
    TEXT_END,
    TEXT_FAILED /* errno says why */
};

/* NULL without memory. The source stays the caller's. */
struct text_reader *text_open(text_read_fn *read, void *source, size_t max_line);
void text_close(struct text_reader *reader);

/* The next line without its ending, valid until the next call. */
enum text_result text_next_line(struct text_reader *reader, struct view *line);

/* Of the line last returned, counting from 1. */
uint64_t text_line_number(const struct text_reader *reader);

#endif
