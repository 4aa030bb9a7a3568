/* Hit-for-miss: what recent responses have shown of a URL, so that the next requests for it do not
 * wait for each other in vain. Only a hint: an entry may be lost, or belong to another URL. Any
 * thread, with no lock. */
#ifndef TTLPROXY_PROXY_BUSY_HIT_FOR_MISS_H
#define TTLPROXY_PROXY_BUSY_HIT_FOR_MISS_H

#include <stdint.h>

enum hit_for_miss_kind {
    HFM_NONE,
    HFM_UNSHAREABLE, /* stored, but each client needs its own answer: nobody waits for another's */
    HFM_UNSTORABLE,  /* also, ranges and conditions go to the origin as they are */
    HFM_TOO_LARGE,   /* also, a body of unknown length is not collected */
};

struct hit_for_miss;

struct hit_for_miss *hit_for_miss_new(void); /* for free(); NULL without memory */

enum hit_for_miss_kind hit_for_miss_get(const struct hit_for_miss *table, uint64_t hash,
                                        double now);
void hit_for_miss_set(struct hit_for_miss *table, uint64_t hash, enum hit_for_miss_kind kind,
                      double now);

#endif
