/* What the cache did with a request, for Cache-Status (RFC 9211), the counters and the log. Pure.
 */
#ifndef TTLPROXY_PROXY_DELIVER_OUTCOME_H
#define TTLPROXY_PROXY_DELIVER_OUTCOME_H

#include "rfc9111/validity.h"
#include "stats/counters.h"

struct outcome {
    const char *forward; /* why the origin was asked; NULL if it was not */
    const char *detail;
    const char *summary; /* one word, for the log */
    enum answer answer;
    int origin_status; /* 0 if it gave none */
    bool hit;
    bool revalidated;
    bool from_disk;
    bool seen_before; /* the store had it stale, or its ghost */
    bool stored;
    bool collapsed;
    bool has_age;
    bool has_ttl;
    struct validity validity;
};

/* Adds Age, Via and Cache-Status to the block of a reply that has `status`. */
void outcome_add_fields(struct buffer *block, const struct outcome *outcome, int status,
                        struct view server_name);

#endif
