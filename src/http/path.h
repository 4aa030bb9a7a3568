/* The normal form of a path, and the other ways in which an origin may read it. Pure.
 *
 * In the normal form no segment is empty, "." or "..". A byte that may stand in a segment stands as
 * it is, and any other is an escape in upper case. So "%2F" stays, a backslash is "%5C", and a "%"
 * that starts no escape is "%25": decoding the form once never makes a new escape of a broken one.
 */
#ifndef TTLPROXY_HTTP_PATH_H
#define TTLPROXY_HTTP_PATH_H

#include "base/buffer.h"

/* A reading is a set of these departures from the normal form. */
enum path_reading {
    PATH_NORMAL = 0,
    /* Of origins that resolve less. They do not matter once the path has been resolved. */
    PATH_KEEP_DOTS = 1 << 0,
    PATH_KEEP_EMPTY = 1 << 1,
    PATH_KEEP_ESCAPES = 1 << 2,
    /* Of origins that resolve more. */
    PATH_SPLIT_AT_ESCAPED_SLASH = 1 << 3,
    PATH_SPLIT_AT_BACKSLASH = 1 << 4,
    PATH_DROP_PARAMETERS = 1 << 5, /* a segment ends at ";" */
    PATH_END_AT_NUL = 1 << 6,
    /* The form to send on: "%2B" and "+" are alike to a rule, but not to every origin. */
    PATH_KEEP_RESERVED = 1 << 7,

    PATH_KEEP_SPELLING = PATH_KEEP_DOTS | PATH_KEEP_EMPTY | PATH_KEEP_ESCAPES
};

/* The departures that could change what `path` means; none for most paths. It has no query. */
unsigned path_doubts(struct view path);

/* Adds `path` under a reading. What does not start with "/", such as "*", is added as it is. */
void path_add(struct buffer *out, struct view path, unsigned reading);

/* `path` itself if it is normal; else its normal form, added to `scratch`, which may then have
 * failed. */
struct view path_normal(struct view path, struct buffer *scratch);

/* What is left of a path in the form to send on, without `prefix`, which starts its normal form. */
struct view path_skip_prefix(struct view path, struct view prefix);

/* Whether an origin could find a dot segment in `path`, by any reading, or by decoding it twice. */
bool path_may_climb(struct view path);

#endif
