/* What is to be done with a request. It is decided here, once, from the request and the
 * configuration alone; nothing later looks at either to work it out again. Pure. */
#ifndef TTLPROXY_PROXY_ROUTE_DECISION_H
#define TTLPROXY_PROXY_ROUTE_DECISION_H

#include "config/config.h"
#include "proxy/route/cache_key.h"
#include "proxy/route/client.h"

/* A response of the proxy's own. Its texts are static, the configuration's or the decision's. */
struct synthetic {
    int status;
    const char *cause;   /* a sentence for the body, or NULL for no body */
    const char *detail;  /* for Cache-Status */
    const char *summary; /* for the log */
    bool is_refusal;

    bool by_rule;             /* the operator's own answer, which no error page replaces */
    struct view body;         /* with a `content_type`, the whole body, in place of `cause` */
    struct view content_type; /* or empty */
    struct view location;     /* ready to send; or empty */
    unsigned retry_after;     /* seconds, or 0 */
};

struct decision {
    struct url client_url;          /* what was asked for, with the host in its normal form */
    struct cache_key key;           /* under which the response is found and stored */
    struct url upstream_url;        /* what the origin is asked for */
    int origin;                     /* an index, or -1 if none takes the host */
    const struct type_config *type; /* the request's; its response may belong to another */

    struct key_settings keys; /* that type's, and what the rules make of the request */

    const char *pass; /* why the store may not answer, as Cache-Status' fwd says it; or NULL */
    /* If not NULL, the answer: nothing is looked up or fetched. */
    const struct synthetic *synthetic;
    const struct origin_config *purges_for; /* if not NULL, it is a purge that this one allows */

    struct view rules;     /* those that apply; see matched_rules.h */
    bool rule_passes;      /* its response is neither stored nor shared, whatever the method */
    bool limited;          /* by some rule's rate_limit, which the caller is to apply */
    bool skips_parents;    /* whose keys would not show what shapes its response */
    struct synthetic made; /* where `synthetic` points if it is not static; not for a copy */
};

/* `instance` is this process's name in CDN-Loop. The decision points into `request` and into
 * `text`, which must be empty. Without memory it is a synthetic 503. */
void decide(struct decision *decision, const struct config *config, const struct request *request,
            const struct client *client, const char *instance, struct buffer *text);

/* The same for a plain GET of `url`, where there is no request, and so no rule. False without
 * memory. */
bool decide_url(struct decision *decision, const struct config *config, const struct url *url,
                struct buffer *text);

/* Makes the answer a 429. */
void decision_refuse_for_rate(struct decision *decision, double seconds_to_wait);

/* A key's hash, made particular to the request's shape: for what is noted of its responses. */
static inline uint64_t decision_shaped_hash(const struct decision *decision, uint64_t hash)
{
    struct view shape = decision->keys.shape;
    return shape.len > 0 ? hash_mix(hash + hash_cache_key(shape)) : hash;
}

/* The bytes that decision_keep() needs. */
size_t decision_size(const struct decision *decision);

/* Copies what the decision points to into `text`, which must be empty, and points it there. False,
 * with nothing changed, without memory. */
bool decision_keep(struct decision *decision, struct buffer *text);

#endif
