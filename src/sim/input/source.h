/* The bytes of a file or of standard input, unpacked if they are gzip or zstd. One thread. */
#ifndef TTLPROXY_SIM_INPUT_SOURCE_H
#define TTLPROXY_SIM_INPUT_SOURCE_H

#include <stdint.h>
#include <sys/types.h>

/* "-" is standard input. A file that cannot be opened fails at the first read. */
struct source *source_open(const char *path);
void source_close(struct source *source);

/* A text_read_fn. After -1, source_error() gives the cause. */
ssize_t source_read(void *opaque, char *into, size_t size);

/* NULL while nothing has failed. */
const char *source_error(const struct source *source);

/* Bytes taken from the file so far, before unpacking. */
uint64_t source_position(const struct source *source);

#endif
