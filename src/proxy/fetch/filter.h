/* Fetch filters: stages that a body passes on its way from the origin into the busy object, and so
 * into the store. On the fetch's worker. */
#ifndef TTLPROXY_PROXY_FETCH_FILTER_H
#define TTLPROXY_PROXY_FETCH_FILTER_H

#include "proxy/busy/busy.h"
#include "proxy/fetch/backend_request.h"

/* Each passes its output to `next`, and returns what that returned or a failure of its own. After
 * FLOW_PAUSED the same call is made again later. */
struct fetch_filter {
    enum flow (*write)(struct fetch_filter *filter,
                       struct view bytes); /* FETCH_PIECE_MAX at most */
    enum flow (*end)(struct fetch_filter *filter);
    void (*free)(struct fetch_filter *filter);
    struct fetch_filter *next; /* NULL in the last, which is the driver's own */
};

/* A filter's way in. If it applies, it puts itself in front of `*chain`, and changes `response` to
 * describe its output: the cache judges the head afterwards. False without memory. filter.c has
 * the list. */
typedef bool fetch_filter_open(struct fetch_filter **chain, const struct backend_request *bereq,
                               struct response *response);

fetch_filter_open fetch_filters_open; /* all that apply */
void fetch_filters_free(struct fetch_filter *chain);

#endif
