/* Two things end a response's validity: its limit, past which the origin must be asked whatever the
 * traffic, and the mode's timer. Both are counted in seconds after it was received. */
#include "rfc9111/validity.h"

#include <math.h>

#include "rfc9111/directives.h"

/* RpR's limit, in timers, where the origin sets none. */
static const double timers_between_validations = 10;

/* RpR refreshes nothing that lives for less, nor what arrives with under half of this left. */
static const double refreshed_lifetime_min = 1;

static const struct request_directives no_directives = {
    .max_age = -1, .max_stale = -1, .min_fresh = -1, .stale_if_error = -1};

struct request_directives request_directives_of(const struct request *request)
{
    const struct fields *fields = &request->fields;
    if (!fields_has(fields, FIELD_CACHE_CONTROL)) {
        struct request_directives directives = no_directives;
        directives.no_cache = fields_has(fields, FIELD_PRAGMA) &&
                              fields_list_has(fields, FIELD_PRAGMA, VIEW("no-cache"));
        return directives;
    }
    struct directives directives;
    directives_of_cache_control(fields, &directives);
    return (struct request_directives){
        .no_cache = directives.has[DIRECTIVE_NO_CACHE],
        .no_store = directives.has[DIRECTIVE_NO_STORE],
        .only_if_cached = directives.has[DIRECTIVE_ONLY_IF_CACHED],
        .max_age = directives_seconds(&directives, DIRECTIVE_MAX_AGE),
        .max_stale = directives_seconds(&directives, DIRECTIVE_MAX_STALE),
        .min_fresh = directives_seconds(&directives, DIRECTIVE_MIN_FRESH),
        .stale_if_error = directives_seconds(&directives, DIRECTIVE_STALE_IF_ERROR),
    };
}

/* fmin() and fmax() are calls into libm, for the sake of NaN. */
static double least(double a, double b)
{
    return a < b ? a : b;
}

static double greatest(double a, double b)
{
    return a > b ? a : b;
}

static bool is(const struct freshness *freshness, unsigned flags)
{
    return (freshness->flags & flags) != 0;
}

static double delay_of(const struct freshness *freshness)
{
    return freshness->delay_ms / 1000.0;
}

/* Another worker's clock may have been read a moment before the response came. */
static double time_held(const struct freshness *freshness, double now)
{
    return greatest(now - freshness->received, 0);
}

/* The type's lifetime for this response. Negative if it has none. */
static double valid_for(const struct freshness *freshness, const struct cache_settings *settings)
{
    const struct status_lifetime *by_status =
        find_status_lifetime(settings, freshness->flags >> FRESHNESS_STATUS_SHIFT);
    if (by_status)
        return by_status->seconds;
    return settings->valid_for > 0 ? settings->valid_for : -1;
}

/* Whether the type's timer takes the place of the response's own lifetime. */
static bool type_decides(const struct freshness *freshness, const struct cache_settings *settings)
{
    if (is(freshness, FRESHNESS_PERSONAL | FRESHNESS_AUTHORIZED))
        return false;
    return (settings->override_origin || !is(freshness, FRESHNESS_STATED)) &&
           valid_for(freshness, settings) >= 0;
}

static double timer_length(const struct freshness *freshness, const struct cache_settings *settings)
{
    double length = valid_for(freshness, settings);
    return length >= 0 ? length : freshness->lifetime;
}

static double limit_of(const struct freshness *freshness, const struct cache_settings *settings)
{
    if (is(freshness, FRESHNESS_PERSONAL))
        return 0;
    if (!type_decides(freshness, settings))
        return (double)freshness->lifetime - freshness->initial_age;
    double timer = timer_length(freshness, settings);
    return settings->validation == VALIDATION_RPR ? timer * timers_between_validations : timer;
}

/* The period is the one in which the request left: the answer may predate the next. */
static double period_end(const struct freshness *freshness, const struct cache_settings *settings,
                         double period, struct moment now)
{
    double received = now.wall - (now.monotonic - freshness->received) - settings->period_offset;
    return (floor((received - delay_of(freshness)) / period) + 1) * period - received;
}

static double timer_end(const struct freshness *freshness, const struct cache_settings *settings,
                        struct moment now)
{
    double timer = timer_length(freshness, settings);
    if (settings->validation == VALIDATION_RPR)
        return freshness->last_served + timer;
    if (settings->validation == VALIDATION_PR && timer > 0)
        return period_end(freshness, settings, timer, now);
    return timer;
}

/* Seconds of validity left: zero or less once it is stale. */
static double time_left(const struct freshness *freshness, const struct cache_settings *settings,
                        struct moment now)
{
    double held = time_held(freshness, now.monotonic);
    double left = least(limit_of(freshness, settings), timer_end(freshness, settings, now)) - held;
    if (is(freshness, FRESHNESS_EXPIRED))
        return least(left, least(freshness->last_served - held, 0));
    return left;
}

/* A response that was never given a lifetime is granted no stale use. */
static bool has_lifetime(const struct freshness *freshness, const struct cache_settings *settings)
{
    return is(freshness, FRESHNESS_STATED) || timer_length(freshness, settings) > 0;
}

/* How stale it may be served to a request that accepts `asked`. */
static double requested_window(const struct freshness *freshness,
                               const struct cache_settings *settings, double asked)
{
    if (is(freshness, FRESHNESS_PERSONAL | FRESHNESS_STRICT))
        return 0;
    return has_lifetime(freshness, settings) ? asked : 0;
}

/* And to any: for the window that the origin `stated`, or else the one that the type `granted`.
 * What was fetched with credentials is shared on the origin's terms alone (RFC 9111 §3.5). */
static double stale_window(const struct freshness *freshness, const struct cache_settings *settings,
                           double stated, double granted)
{
    if (is(freshness, FRESHNESS_PERSONAL))
        return 0;
    if (stated >= 0)
        return stated;
    if (is(freshness, FRESHNESS_STRICT) &&
        (!settings->override_stale || is(freshness, FRESHNESS_AUTHORIZED)))
        return 0;
    return has_lifetime(freshness, settings) ? granted : 0;
}

static double refreshing_window(const struct freshness *freshness,
                                const struct cache_settings *settings)
{
    return stale_window(freshness, settings, freshness->stale_while_revalidate,
                        settings->stale_while_revalidate);
}

/* Negative if the request sets no bound that we obey. */
static double requested_max_age(const struct cache_settings *settings,
                                const struct request_directives *directives)
{
    return directives->max_age == 0 && !settings->client_refresh ? -1 : directives->max_age;
}

static bool is_cut_off(const struct freshness *freshness, struct cutoff cutoff)
{
    if (cutoff.time == 0)
        return false;
    /* Age is in whole seconds, rounded down. */
    double before = cutoff.through_caches ? freshness->initial_age + 1 : delay_of(freshness);
    return freshness->received - before < cutoff.time;
}

static bool meets_directives(const struct freshness *freshness,
                             const struct cache_settings *settings,
                             const struct request_directives *directives, double age, double left)
{
    if (directives->no_cache && settings->client_refresh)
        return false;
    if (directives->min_fresh >= 0 && left < directives->min_fresh)
        return false;
    double max_age = requested_max_age(settings, directives);
    if (max_age < 0 || (left > 0 && is(freshness, FRESHNESS_IMMUTABLE)))
        return true;
    return max_age > 0 && floor(age) <= max_age && (left > 0 || directives->max_stale >= 0);
}

static enum usability usability_of(const struct freshness *freshness,
                                   const struct cache_settings *settings,
                                   const struct request_directives *directives, double age,
                                   double left)
{
    if (is_cut_off(freshness, directives->cutoff))
        return UNUSABLE_REQUEST;
    if (!meets_directives(freshness, settings, directives, age, left))
        return left > 0 ? UNUSABLE_REQUEST : UNUSABLE_STALE;
    if (left > 0)
        return USABLE_FRESH;
    if (directives->max_stale >= 0 && -left > directives->max_stale)
        return UNUSABLE_STALE;
    if (-left < refreshing_window(freshness, settings))
        return USABLE_REFRESHING;
    if (-left < requested_window(freshness, settings, directives->max_stale))
        return USABLE_STALE;
    return UNUSABLE_STALE;
}

struct validity validity_check(const struct freshness *freshness,
                               const struct cache_settings *settings,
                               const struct request_directives *directives, struct moment now)
{
    double age = freshness->initial_age + time_held(freshness, now.monotonic);
    double left = time_left(freshness, settings, now);
    return (struct validity){
        .usability = usability_of(freshness, settings, directives, age, left),
        .age = (int64_t)least(age, SECONDS_MAX),
        .ttl = (int64_t)(left > 0 ? ceil(left) : least(ceil(left), -1)),
    };
}

void validity_served(struct freshness *freshness, double now)
{
    if (!is(freshness, FRESHNESS_EXPIRED))
        freshness->last_served = (float)greatest(freshness->last_served, now - freshness->received);
}

bool validity_ever_usable(const struct freshness *freshness, const struct cache_settings *settings)
{
    return freshness->lifetime > 0 || limit_of(freshness, settings) > 0 ||
           freshness->stale_while_revalidate > 0 || freshness->stale_if_error > 0;
}

/* The time that the origin took is not held against it: its waiters would wait as long again. */
bool validity_shareable(const struct freshness *freshness, const struct cache_settings *settings,
                        struct moment now)
{
    if (is(freshness, FRESHNESS_PERSONAL))
        return false;
    if (-time_left(freshness, settings, now) < refreshing_window(freshness, settings))
        return true;
    bool ever_fresh = freshness->lifetime > 0 || limit_of(freshness, settings) > 0;
    return ever_fresh && limit_of(freshness, settings) + delay_of(freshness) > 0;
}

bool validity_covers(const struct freshness *freshness, const struct cache_settings *settings,
                     const struct request_directives *directives, enum origin_trouble trouble,
                     struct moment now)
{
    double age = freshness->initial_age + time_held(freshness, now.monotonic);
    double left = time_left(freshness, settings, now);
    if (is_cut_off(freshness, directives->cutoff))
        return false;
    if (directives->stale_if_error >= 0 &&
        -left < requested_window(freshness, settings, directives->stale_if_error))
        return true;

    double granted = settings->stale_if_error;
    if (trouble == TROUBLE_DOWN)
        granted = greatest(granted, settings->stale_if_down);
    return meets_directives(freshness, settings, directives, age, left) &&
           -left < stale_window(freshness, settings, freshness->stale_if_error, granted);
}

/* A background request carries no credentials, so it cannot refresh what needed them. */
double validity_refresh_time(const struct freshness *freshness,
                             const struct cache_settings *settings)
{
    if (settings->validation != VALIDATION_RPR ||
        is(freshness, FRESHNESS_PERSONAL | FRESHNESS_AUTHORIZED | FRESHNESS_EXPIRED))
        return 0;
    double limit = limit_of(freshness, settings);
    double lifetime = type_decides(freshness, settings) ? limit : freshness->lifetime;
    if (lifetime < refreshed_lifetime_min || limit < refreshed_lifetime_min / 2)
        return 0;
    /* Early enough for an answer twice as slow as the last one. */
    double lead = least(limit / 10, 1) + 2 * delay_of(freshness);
    return freshness->received + limit - least(lead, limit / 2);
}

bool validity_wants_refresh(const struct freshness *freshness,
                            const struct cache_settings *settings, struct moment now)
{
    return validity_refresh_time(freshness, settings) > 0 && freshness->last_served > 0 &&
           timer_end(freshness, settings, now) > time_held(freshness, now.monotonic);
}

/* `old` does not show the requests that came during the fetch, so that time is not counted. */
void validity_keep_timer(struct freshness *refreshed, const struct freshness *old)
{
    double sent = refreshed->received - delay_of(refreshed);
    refreshed->last_served = (float)least(old->received + old->last_served - sent, 0);
}

void validity_expire(struct freshness *freshness, const struct cache_settings *settings, double now)
{
    /* The time is kept in RpR's timer, which must not start again if it has run out. */
    if (settings->validation == VALIDATION_RPR)
        now = least(now, freshness->received + freshness->last_served +
                             timer_length(freshness, settings));
    validity_served(freshness, now);
    freshness->flags |= FRESHNESS_EXPIRED;
}
