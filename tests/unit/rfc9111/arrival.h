/* A response that arrives at a known moment, as the rules judge it. */
#ifndef TTLPROXY_TESTS_ARRIVAL_H
#define TTLPROXY_TESTS_ARRIVAL_H

#include "../http/messages.h"

#include "rfc9111/storable.h"
#include "rfc9111/validity.h"

#define CC "Cache-Control: "

/* It arrives half a second after noon. */
#define NOON "Mon, 01 Jun 2026 12:00:00 GMT"
#define TEN_TO "Mon, 01 Jun 2026 11:50:00 GMT"
#define TEN_PAST "Mon, 01 Jun 2026 12:10:00 GMT"
#define LAST_YEAR "Sun, 01 Jun 2025 12:00:00 GMT"

static inline struct moment after(double seconds)
{
    return (struct moment){.monotonic = 5000 + seconds, .wall = 1780315200.5 + seconds};
}

/* Members left out mean a plain GET, a 200 and a type with no settings. */
struct arrival {
    const char *response;
    const char *request;
    int status;
    enum method method;
    int64_t request_body;
    double delay;
    struct cache_settings cache;
    struct key_settings keys;
};

struct verdict {
    enum refusal refusal;
    struct freshness freshness;
    struct cache_settings cache;
};

/* `blocks`, unless NULL, receives the stored and the client's own fields. */
static inline struct verdict judge_and_split(struct arrival arrival, struct buffer *blocks)
{
    struct request request = GET(arrival.request);
    request.method = arrival.method;
    request.body_length = arrival.request_body;
    struct response response = {arrival.status ? arrival.status : 200, FIELDS(arrival.response), 0};
    struct fetched fetched = {
        .request = &request,
        .response = &response,
        .key = VIEW("http://site/"),
        .cache_name = VIEW("edge"),
        .sent = after(-arrival.delay).monotonic,
        .received = after(0),
        .cache = &arrival.cache,
        .keys = &arrival.keys,
    };
    struct verdict verdict = {.cache = arrival.cache};
    verdict.refusal = storable_judge(&fetched, &verdict.freshness);
    if (blocks)
        storable_split_fields(&fetched, &blocks[0], &blocks[1]);
    return verdict;
}

#define JUDGE(...) judge_and_split((struct arrival){.response = __VA_ARGS__}, NULL)

static inline struct validity check_at(struct verdict stored, double seconds, const char *request)
{
    assert_int_equal(stored.refusal, REFUSAL_NONE);
    struct request_directives directives = request_directives_of(&GET(request));
    return validity_check(&stored.freshness, &stored.cache, &directives, after(seconds));
}

static inline enum usability use_at(struct verdict stored, double seconds, const char *request)
{
    return check_at(stored, seconds, request).usability;
}

/* Whether it is fresh just before `seconds`, and stale just after. */
static inline bool lasts(struct verdict stored, double seconds)
{
    return (seconds == 0 || use_at(stored, seconds - 0.01, "") == USABLE_FRESH) &&
           use_at(stored, seconds == 0 ? 0 : seconds + 0.01, "") != USABLE_FRESH;
}

#endif
