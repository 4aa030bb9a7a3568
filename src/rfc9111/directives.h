/* Cache directives (RFC 9111 §5.2), from Cache-Control or CDN-Cache-Control (RFC 9213). What is
 * malformed can forbid reuse, but never allow it. Views point into the fields given. Pure. */
#ifndef TTLPROXY_RFC9111_DIRECTIVES_H
#define TTLPROXY_RFC9111_DIRECTIVES_H

#include "http/fields.h"

/* What every larger number of seconds is read as (RFC 9111 §1.2.2). */
#define SECONDS_MAX 2147483648.0

enum directive {
    DIRECTIVE_IMMUTABLE,
    DIRECTIVE_MAX_AGE,
    DIRECTIVE_MAX_STALE,
    DIRECTIVE_MIN_FRESH,
    DIRECTIVE_MUST_REVALIDATE,
    DIRECTIVE_MUST_UNDERSTAND,
    DIRECTIVE_NO_CACHE, /* without field names; likewise private */
    DIRECTIVE_NO_STORE,
    DIRECTIVE_ONLY_IF_CACHED,
    DIRECTIVE_PRIVATE,
    DIRECTIVE_PROXY_REVALIDATE,
    DIRECTIVE_PUBLIC,
    DIRECTIVE_S_MAXAGE,
    DIRECTIVE_STALE_IF_ERROR,
    DIRECTIVE_STALE_WHILE_REVALIDATE,
    DIRECTIVE_COUNT
};

struct directives {
    bool has[DIRECTIVE_COUNT];
    double seconds[DIRECTIVE_COUNT]; /* 0 if malformed, and the least if repeated */
    struct view withheld[4];         /* the lists in no-cache="..." and private="..." */
    size_t withheld_count;
    bool targeted;     /* they are CDN-Cache-Control's, which sets Expires aside too */
    double expires_at; /* wall time, from X-Accel-Expires, in place of any lifetime; or 0 */
};

void directives_of_cache_control(const struct fields *fields, struct directives *directives);

/* False if the field is absent, empty or malformed, which all mean the same (RFC 9213 §2.1). */
bool directives_of_cdn_cache_control(const struct fields *fields, struct directives *directives);

/* Negative if the directive is absent. */
static inline double directives_seconds(const struct directives *directives, enum directive which)
{
    return directives->has[which] ? directives->seconds[which] : -1;
}

/* Whether no-cache="..." or private="..." names the field. */
bool directives_withhold(const struct directives *directives, struct view name);

/* Digits and nothing else. */
bool seconds_parse(struct view text, double *seconds);

#endif
