/* Whether a shared cache may keep a response, and which of its fields (RFC 9111 §3). Pure. */
#ifndef TTLPROXY_RFC9111_STORABLE_H
#define TTLPROXY_RFC9111_STORABLE_H

#include "base/clock.h"
#include "http/cache_settings.h"
#include "http/freshness.h"
#include "http/message.h"

/* A response, and the request that caused it. */
struct fetched {
    const struct request *request;
    const struct response *response;
    struct view key;
    struct view cache_name; /* by which Surrogate-Control may target us */
    double sent;            /* monotonic */
    struct moment received;
    const struct cache_settings *cache; /* of the response's type */
    const struct key_settings *keys;    /* of the request's type */
};

enum refusal {
    REFUSAL_NONE,
    REFUSAL_METHOD,
    REFUSAL_STATUS,
    REFUSAL_REQUEST_NO_STORE,
    REFUSAL_AUTHORIZATION,
    REFUSAL_NO_STORE,
    REFUSAL_PRIVATE,
    REFUSAL_SET_COOKIE,
    REFUSAL_VARY,        /* "*", malformed, or past our limit */
    REFUSAL_NO_LIFETIME, /* and no validator either, so that it could never be used */
    REFUSAL_COOKIE,      /* the request had one, and the response has no lifetime and no ETag */
};

/* A token for Cache-Status' detail, such as "no-store". */
const char *refusal_name(enum refusal refusal);

/* Fills `freshness` if the response may be stored. A response to HEAD is judged as GET's would be,
 * and one to POST is storable where a later GET may reuse it. A 206 or 304 never is. */
enum refusal storable_judge(const struct fetched *fetched, struct freshness *freshness);

/* Splits a storable response's fields into two blocks: `stored` for everyone, and `own` for the
 * client that caused the fetch alone (Set-Cookie, and what private= or no-cache= names). Hop-by-hop
 * fields and Age go in neither, nor does a Set-Cookie that the type removes. A missing Date is
 * added. */
void storable_split_fields(const struct fetched *fetched, struct buffer *stored,
                           struct buffer *own);

#endif
