/* A set of status codes. Plain data; a zeroed one is empty. */
#ifndef TTLPROXY_HTTP_STATUS_SET_H
#define TTLPROXY_HTTP_STATUS_SET_H

#include <stdbool.h>
#include <stdint.h>

enum {
    STATUS_SET_END = 600
};

struct status_set {
    uint64_t bits[STATUS_SET_END / 64 + 1];
};

static inline bool status_set_has(const struct status_set *set, int status)
{
    return status >= 0 && status < STATUS_SET_END && (set->bits[status / 64] >> status % 64 & 1);
}

/* `status` is below STATUS_SET_END. */
static inline void status_set_add(struct status_set *set, int status)
{
    set->bits[status / 64] |= (uint64_t)1 << status % 64;
}

#endif
