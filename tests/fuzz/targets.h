/* Fuzz targets. Each feeds its input to a parser, and CHECKs what must hold of the result. */
#ifndef TTLPROXY_TESTS_FUZZ_TARGETS_H
#define TTLPROXY_TESTS_FUZZ_TARGETS_H

#include "base/check.h"
#include "http/fields.h"

#define TARGET(name) void fuzz_##name(struct view input);
#include "targets.def"
#undef TARGET

/* For targets that need a wall time. */
#define FUZZ_NOW 1.8e9

/* That every field may be written into an HTTP/1.1 message as it is. */
void check_fields(const struct fields *fields);

/* Takes "Name: value" lines off `input` up to a blank one, and leaves out what a frontend would
 * refuse. */
void take_fields(struct view *input, struct fields *fields);

/* The name of a file that holds `bytes`, until the next call. */
char *file_holding(struct view bytes);

#endif
