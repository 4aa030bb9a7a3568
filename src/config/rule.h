/* [rule] sections: what to do with a request, and which requests they apply to. Part of a config,
 * so any thread may read and match. */
#ifndef TTLPROXY_CONFIG_RULE_H
#define TTLPROXY_CONFIG_RULE_H

#include "config/config.h"
#include "http/fields.h"

enum rule_cache {
    RULE_CACHE_UNSET,
    RULE_CACHE_PASS,
    RULE_CACHE_LOOKUP /* exempts a request from a later rule's pass */
};

enum rule_scheme {
    RULE_SCHEME_UNSET,
    RULE_SCHEME_HTTP,
    RULE_SCHEME_HTTPS
};

struct pattern_list {
    struct pattern *items;
    size_t count;
};

/* Private. One that is empty takes no part. */
struct rule_matchers {
    struct pattern_list hosts;
    struct pattern_list paths;
    struct view_list methods;
    struct pattern_list query;
    struct pattern_list cookies;
    uint64_t cookie_initials; /* a bit for each byte, modulo 64, that may start such a cookie */
    struct pattern_list header;
    struct network_list addresses;
    enum rule_scheme scheme;
};

struct rule_config {
    const char *name;
    const char *file;
    unsigned line;
    bool by_url_alone; /* it matches on nothing but hosts, paths, query and scheme */
    bool by_client;    /* it matches on cookies, header or addresses */
    bool by_query;
    struct rule_matchers wanted, unwanted;
    unsigned default_burst; /* private */
    unsigned tests;         /* private */

    /* The actions, from here to the end. */
    enum rule_cache cache;
    int origin; /* an index, or -1 */
    const char *origin_name;
    struct view rewrite_from; /* empty: no rewrite. Both are normal paths that end in "/" */
    struct view rewrite_to;
    int respond_status;           /* 0: no response */
    struct view respond_location; /* of a redirect, with variables */
    struct view respond_body;
    const char *respond_type; /* NULL without body_file */
    double rate_limit;        /* a second; 0: none */
    unsigned rate_burst;      /* at least 1 under a rate_limit */
    bool keep_cookies_set;
    struct view_list keep_cookies; /* names with `*` */
    struct view_list key_cookies;  /* likewise */
    struct view_list key_headers;  /* whole names */
    struct field_edits request_edits;
    struct field_edits response_edits;
};

/* A request as the client sent it. */
struct rule_subject {
    struct view host;  /* in lower case; may carry a port */
    struct view path;  /* in its normal form */
    struct view query; /* without its "?" */
    struct view method;
    const struct fields *fields;
    const union address *address; /* NULL is in no network */
    bool secure;
};

typedef void rule_visitor(void *context, const struct rule_config *rule);

/* Visits each rule that matches, in the file's order, and spends nothing on those for other hosts.
 * Returns NULL; or stops at a rule whose expression ran out of its work limit, and returns that.
 * The request must then be refused. Only a thread's first expression allocates. */
const struct rule_config *config_match_rules(const struct config *config,
                                             const struct rule_subject *subject,
                                             rule_visitor *visit, void *context);

enum match {
    MATCH_NO,
    MATCH_YES,
    MATCH_UNKNOWN /* an expression ran out of its work limit */
};

/* Tries one rule. Unless it matches, `key` names the matcher to blame, such as "not_paths". */
enum match rule_test(const struct rule_config *rule, const struct rule_subject *subject,
                     const char **key);

#endif
