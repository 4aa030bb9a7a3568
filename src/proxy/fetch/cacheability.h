/* What a response's head means for the cache: whether it is stored, confirms or replaces what was,
 * invalidates others, and may be shared. On the flight's own worker. */
#ifndef TTLPROXY_PROXY_FETCH_CACHEABILITY_H
#define TTLPROXY_PROXY_FETCH_CACHEABILITY_H

#include "proxy/busy/busy.h"

enum admission {
    ADMIT_ANNOUNCED,   /* the readers have their seats */
    ADMIT_MANIFEST,    /* a large object: the flight has its manifest, and its body is not wanted */
    ADMIT_WRONG_SLICE, /* not the slice that was asked for */
    ADMIT_COVERED,     /* an error, for which the stale response may stand in */
    ADMIT_ASK_AGAIN,   /* a 304 about some other response; the stale one has been removed */
    ADMIT_NO_MEMORY,
};

enum admission admit(struct flight *flight, const struct response *response, struct moment now);

/* The body will not be stored after all, having found no room at `size` bytes. */
void admit_outgrown(struct flight *flight, uint64_t size);

/* Adds to a block the fields that go on past this hop. */
void admit_add_end_to_end(struct buffer *block, const struct fields *fields);

#endif
