/* Whether a stored response may be served without asking the origin: RFC 9111 §4.2 and §5.2.1,
 * RFC 5861, and the validation modes. Pure; validity_check() is on the hit path. */
#ifndef TTLPROXY_RFC9111_VALIDITY_H
#define TTLPROXY_RFC9111_VALIDITY_H

#include "base/clock.h"
#include "http/cache_settings.h"
#include "http/freshness.h"
#include "http/message.h"

/* What was fetched before this time may have been purged by the cache that asks. */
struct cutoff {
    double time;         /* monotonic; 0 for none */
    bool through_caches; /* so what was fetched later may still be older: only its age can tell */
};

/* A request's Cache-Control. A time is negative where it is not given. */
struct request_directives {
    bool no_cache;
    bool no_store;
    bool only_if_cached;
    double max_age;
    double max_stale;
    double min_fresh;
    double stale_if_error;
    struct cutoff cutoff;
};

struct request_directives request_directives_of(const struct request *request);

enum usability {
    USABLE_FRESH,
    USABLE_STALE,      /* by the request's max-stale */
    USABLE_REFRESHING, /* stale-while-revalidate: serve it, and revalidate in the background */
    UNUSABLE_STALE,
    UNUSABLE_REQUEST, /* fresh, but not as fresh as the request demands */
};

struct validity {
    enum usability usability;
    int64_t age; /* for Age */
    int64_t ttl; /* for Cache-Status: seconds of validity left, negative once stale */
};

struct validity validity_check(const struct freshness *freshness,
                               const struct cache_settings *settings,
                               const struct request_directives *directives, struct moment now);

/* Notes that it was served fresh, which restarts RpR's timer. */
void validity_served(struct freshness *freshness, double now);

/* Whether there is any time at which the origin or the type lets it be served unvalidated. */
bool validity_ever_usable(const struct freshness *freshness, const struct cache_settings *settings);

/* Whether clients that were already waiting when it arrived may be given it. Never under no-cache,
 * nor where it had no lifetime at all: such a response answers only its own request. */
bool validity_shareable(const struct freshness *freshness, const struct cache_settings *settings,
                        struct moment now);

enum origin_trouble {
    TROUBLE_ERROR, /* it answered 500, 502, 503 or 504, or something malformed */
    TROUBLE_DOWN,  /* it could not be reached, or closed or timed out without an answer */
};

/* Whether it may stand in for the origin's answer. */
bool validity_covers(const struct freshness *freshness, const struct cache_settings *settings,
                     const struct request_directives *directives, enum origin_trouble trouble,
                     struct moment now);

/* Under RpR, the monotonic time at which to revalidate in the background, or 0 for never. */
double validity_refresh_time(const struct freshness *freshness,
                             const struct cache_settings *settings);

/* At that time: whether it was served since it was received, and its timer still runs. */
bool validity_wants_refresh(const struct freshness *freshness,
                            const struct cache_settings *settings, struct moment now);

/* After such a refresh, which is no request: RpR's timer runs on from the last one. */
void validity_keep_timer(struct freshness *refreshed, const struct freshness *old);

/* Makes it stale as of `now` at the latest, in every mode and even under override_origin: a soft
 * purge. */
void validity_expire(struct freshness *freshness, const struct cache_settings *settings,
                     double now);

#endif
