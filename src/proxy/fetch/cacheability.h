/* What a response's head means for the cache: whether it is stored, confirms or replaces what was,
 * and may be shared. On the fetch's worker. */
#ifndef TTLPROXY_PROXY_FETCH_CACHEABILITY_H
#define TTLPROXY_PROXY_FETCH_CACHEABILITY_H

#include "proxy/fetch/assess.h"

/* Fills the assessment's response, and removes a stale one that it shows to be obsolete. */
enum head_outcome cacheability_judge(struct assessment *assessment,
                                     const struct response *response);

#endif
