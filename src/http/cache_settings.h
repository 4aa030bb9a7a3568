/* How a type bends HTTP's caching rules. Plain data: the configuration owns and fills it, and
 * rfc9111/ reads it. Times are in seconds. */
#ifndef TTLPROXY_HTTP_CACHE_SETTINGS_H
#define TTLPROXY_HTTP_CACHE_SETTINGS_H

#include "base/view.h"
#include "http/status_set.h"

/* Reset per miss, reset per request, periodic reset. */
enum validation {
    VALIDATION_RPM,
    VALIDATION_RPR,
    VALIDATION_PR
};

enum set_cookie_rule {
    SET_COOKIE_STRIP,
    SET_COOKIE_STORE,
    SET_COOKIE_REMOVE
};

struct status_lifetime {
    struct status_set statuses;
    double seconds; /* may be 0 */
};

struct status_lifetime_list {
    struct status_lifetime *items;
    size_t count;
};

/* The parts that are needed before the fetch. Names are patterns with `*`. */
struct key_settings {
    struct view_list query_drop;
    struct view_list query_keep; /* if any, every other parameter is dropped */
    bool query_sort;
    struct view_list ignore_cookies;

    /* What rules make of one request; zero in the configuration. */
    struct view shape;   /* leads its variant: "=", lines, and an empty line. Or empty */
    struct view cookies; /* with `has_cookies`: those that the origin gets, in place of its own */
    bool has_cookies;
    bool cookies_in_shape; /* all of them */
};

struct cache_settings {
    enum validation validation;
    double valid_for; /* 0: the origin's own lifetime */
    struct status_lifetime_list valid_for_status;
    double period_offset;
    bool override_origin;
    double stale_while_revalidate; /* for responses that state none */
    double stale_if_error;         /* likewise */
    double stale_if_down;          /* when the origin cannot be reached or does not answer */
    bool override_stale;           /* the three above hold under s-maxage and must-revalidate too */
    bool client_refresh;           /* obey a request's no-cache and max-age=0 */
    enum set_cookie_rule set_cookie;
};

/* The first line of valid_for_status that lists `status`, or NULL. */
static inline const struct status_lifetime *find_status_lifetime(const struct cache_settings *cache,
                                                                 int status)
{
    for (size_t i = 0; i < cache->valid_for_status.count; i++)
        if (status_set_has(&cache->valid_for_status.items[i].statuses, status))
            return &cache->valid_for_status.items[i];
    return NULL;
}

#endif
