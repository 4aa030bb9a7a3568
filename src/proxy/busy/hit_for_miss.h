/* What recent responses have shown of a URL, so that the next requests for it are handled to suit.
 * Only a hint: a mark may be lost, or belong to another URL. Any thread, with no lock. */
#ifndef TTLPROXY_PROXY_BUSY_HIT_FOR_MISS_H
#define TTLPROXY_PROXY_BUSY_HIT_FOR_MISS_H

#include <stdint.h>

enum mark {
    MARK_NONE,
    MARK_UNSHAREABLE, /* stored, but each client needs its own answer: nobody waits for another's */
    MARK_UNSTORABLE,  /* also, ranges and conditions go to the origin as they are */
    MARK_TOO_LARGE,   /* also, a body of unknown length is not collected */
};

struct marks;

struct marks *marks_new(void); /* for free(); NULL without memory */

enum mark marks_get(const struct marks *marks, uint64_t hash, double now);
void marks_set(struct marks *marks, uint64_t hash, enum mark mark, double now);

#endif
