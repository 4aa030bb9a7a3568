#include "policy/eviction/retention.h"

#include "policy/measure/utility.h"

enum {
    /* A gain is the base-2 logarithm of hits for a byte-second. */
    GAIN_LEAST = -60,
    BUCKETS_IN_OCTAVE = 2,
    /* The estimate moves, so no ranking lasts for more than this many doublings of idle time. */
    MOST_OCTAVES_AHEAD = 2
};

/* Until there are measurements: the chance of another request, for each that an object has had up
 * to a few; and how many of the type's gaps a new object is given to have it. */
static const double PRIOR_CHANCE = 0.1;
static const double PRIOR_REQUESTS = 4;
static const double PRIOR_GAPS = 64;

/* The type can always afford to rank one object for so many of its requests. */
static const double REQUESTS_FOR_RANKING = 16;

static double prior_utility(const struct retention *retention, struct history history, double idle)
{
    unsigned count = history_count(history);
    double gap = count > 1 ? octave_seconds(history_gap_octave(history)) + retention->gap
                           : PRIOR_GAPS * retention->gap;
    return rough_log2(PRIOR_CHANCE * clamp(count, 1, PRIOR_REQUESTS) / (idle + gap + 1e-6));
}

/* Sets `ends` to the octave of idle time up to which it holds. */
static double utility_of(const struct retention *retention, struct held_object object, double idle,
                         int *ends)
{
    struct history history = object.residence->history;
    int octave = (int)octave_of(idle);
    *ends = octave + 1;
    if (!retention->utility)
        return prior_utility(retention, history, idle);
    unsigned group = history_group(history, (double)object.size, (int)octave_of(retention->gap));
    const uint8_t *row = retention->utility->utility[group];
    while (*ends < OCTAVES && row[*ends] == row[octave])
        ++*ends;
    return UTILITY_LEAST + (double)row[octave] / UTILITY_STEPS;
}

static double worth_of_byte(struct hit_value value, struct held_object object)
{
    if (value.per_request == 0 && value.per_byte == 0)
        return 0;
    return rough_log2((value.per_request + value.per_byte * (double)object.size) /
                      greater((double)object.footprint, 1));
}

/* While nothing new arrives the interval grows, and would leave the ranks stale for a sudden
 * change. The larger an object's part of its type, the sooner it is looked at. */
static double interval_for(const struct retention *retention, struct held_object object,
                           double interval)
{
    double affordable = REQUESTS_FOR_RANKING * retention->gap *
                        quotient((double)retention->held, (double)object.size);
    return affordable > 0 && !isinf(interval) ? lesser(interval, affordable) : interval;
}

struct ranking retention_rank(const struct retention *retention, struct held_object object,
                              double now, double interval)
{
    const struct residence *residence = object.residence;
    double released = reserved_until(retention->reservation, retention->least_timer, residence);
    bool reserved = now < released;
    double idle = greater(now - residence->last_request, 0);
    int ends;
    double gain =
        utility_of(retention, object, idle, &ends) +
        worth_of_byte(reserved ? retention->reserved_value : retention->spare_value, object);
    double bucket = residence->rank == RANK_LAST_TO_LEAVE
                        ? GAIN_BUCKETS - 1
                        : clamp((gain - GAIN_LEAST) * BUCKETS_IN_OCTAVE, 0, GAIN_BUCKETS - 2);

    interval = interval_for(retention, object, interval);
    double longest = (1 << MOST_OCTAVES_AHEAD) * greater(idle, interval);
    double until =
        greater(residence->last_request + lesser(octave_seconds(ends), longest), now + interval);
    /* A least timer falls again as soon as it can, and what it has kept must then go. */
    if (retention->least_timer > residence->keep)
        until = lesser(until,
                       now + greater(greater(idle, residence->keep), PRIOR_GAPS * retention->gap));
    return (struct ranking){(uint8_t)(bucket + reserved * GAIN_BUCKETS),
                            reserved ? lesser(until, released) : until};
}
