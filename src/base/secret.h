/* Tokens and passwords, each kept in a file of its own. Any thread; it blocks. */
#ifndef TTLPROXY_BASE_SECRET_H
#define TTLPROXY_BASE_SECRET_H

#include "base/buffer.h"

/* The file's one word, for free(); NULL after adding a line to `errors`, which calls it `what`. */
char *secret_read(const char *path, const char *what, struct buffer *errors);

#endif
