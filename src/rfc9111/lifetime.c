#include "rfc9111/lifetime.h"

#include <math.h>

#include "http/date.h"

static const double heuristic_share = 0.1;
static const double heuristic_max = 24 * 60 * 60;

static bool has_max_age(const struct directives *directives)
{
    return directives->has[DIRECTIVE_S_MAXAGE] || directives->has[DIRECTIVE_MAX_AGE];
}

static bool goes_by_expires(const struct fields *response, const struct directives *directives)
{
    return !has_max_age(directives) && !directives->targeted && fields_has(response, FIELD_EXPIRES);
}

bool lifetime_is_stated(const struct fields *response, const struct directives *directives)
{
    return has_max_age(directives) || goes_by_expires(response, directives);
}

static double date_or(const struct fields *response, enum field_id id, double now, double fallback)
{
    int64_t seconds;
    return date_parse(fields_get_only(response, id), now, &seconds) ? (double)seconds : fallback;
}

static double lifetime_of(const struct fields *response, const struct directives *directives,
                          double date, double now)
{
    if (directives->has[DIRECTIVE_NO_CACHE])
        return 0;
    if (directives->expires_at > 0)
        return fmin(directives->expires_at - date, SECONDS_MAX);
    if (directives->has[DIRECTIVE_S_MAXAGE])
        return directives->seconds[DIRECTIVE_S_MAXAGE];
    if (directives->has[DIRECTIVE_MAX_AGE])
        return directives->seconds[DIRECTIVE_MAX_AGE];
    if (goes_by_expires(response, directives))
        return fmin(date_or(response, FIELD_EXPIRES, now, date) - date, SECONDS_MAX);
    double unchanged = date - date_or(response, FIELD_LAST_MODIFIED, now, date);
    return fmin(unchanged * heuristic_share, heuristic_max);
}

/* The first member counts, and one that is no whole number is ignored (§5.1). A parameter after the
 * number leaves no doubt of the age, and to ignore that would serve an old response as new. */
static double stated_age(const struct fields *response)
{
    struct members members = members_of(response, FIELD_AGE);
    struct view first;
    double age;
    return members_next(&members, &first) && seconds_parse(view_split(&first, ';'), &age) ? age : 0;
}

/* Date is cut to whole seconds, which must not cost max-age=1 most of its life: a Date within the
 * exchange shows no age beyond the exchange's own. Expires, though, names an instant. */
static double apparent_age(double date, double delay, double now, bool by_expires)
{
    if (by_expires)
        return now - date;
    return date >= floor(now - delay) ? 0 : floor(now) - date;
}

/* Unstated is not zero: it leaves room for override_stale. */
static float void_window(float stated)
{
    return stated == 0 ? 0 : -1;
}

struct freshness lifetime_measure(const struct fields *response,
                                  const struct directives *directives, double sent,
                                  struct moment received)
{
    double now = received.wall;
    double date = date_or(response, FIELD_DATE, now, now);
    double delay = fmax(received.monotonic - sent, 0);
    bool by_expires = directives->expires_at > 0 || goes_by_expires(response, directives);
    double apparent = apparent_age(date, delay, now, by_expires);
    struct freshness freshness = {
        .received = received.monotonic,
        .initial_age = (float)fmax(apparent, stated_age(response) + delay),
        .lifetime = (float)fmax(lifetime_of(response, directives, date, now), 0),
        .stale_while_revalidate =
            (float)directives_seconds(directives, DIRECTIVE_STALE_WHILE_REVALIDATE),
        .stale_if_error = (float)directives_seconds(directives, DIRECTIVE_STALE_IF_ERROR),
        .delay_ms = (uint16_t)fmin(delay * 1000, UINT16_MAX),
    };

    const bool *has = directives->has;
    bool never_stale = has[DIRECTIVE_NO_CACHE] || has[DIRECTIVE_MUST_REVALIDATE] ||
                       has[DIRECTIVE_PROXY_REVALIDATE];
    if (has[DIRECTIVE_NO_CACHE]) {
        freshness.stale_while_revalidate = freshness.stale_if_error = 0;
    } else if (never_stale) {
        freshness.stale_while_revalidate = void_window(freshness.stale_while_revalidate);
        freshness.stale_if_error = void_window(freshness.stale_if_error);
    }
    /* s-maxage implies proxy-revalidate, but a stale window that is sent with it is meant. */
    if (never_stale || has[DIRECTIVE_S_MAXAGE])
        freshness.flags |= FRESHNESS_STRICT;
    if (has[DIRECTIVE_NO_CACHE] || lifetime_is_stated(response, directives))
        freshness.flags |= FRESHNESS_STATED;
    if (has[DIRECTIVE_IMMUTABLE])
        freshness.flags |= FRESHNESS_IMMUTABLE;
    return freshness;
}
