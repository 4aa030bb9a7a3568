#include "policy/traffic.h"

#include "policy/scale.h"

static const double WINDOW = 20000;

/* One idle spell or one huge object may raise a settled mean by this share at most. */
static const double LARGEST_RISE = 0.25;

/* The window spans half of the requests so far, so that an odd start is soon forgotten. */
static double window(const struct traffic *traffic)
{
    return lesser(traffic->requests / 2, WINDOW);
}

static void follow(double *mean, double latest, double weight)
{
    double next = *mean + weight * (latest - *mean);
    *mean = *mean > 0 ? lesser(next, *mean * (1 + LARGEST_RISE + 8 * weight)) : next;
}

static void follow_share(double *share, double part, double whole, double weight)
{
    if (whole > 0)
        *share += (*share > 0 ? weight : 1) * (part / whole - *share);
}

void traffic_add(struct traffic *traffic, const struct tally *tally, double elapsed)
{
    double count = tally->requests;
    traffic->requests += count;
    double weight = lesser(count / window(traffic), 1);
    follow(&traffic->gap, elapsed / count, weight);
    follow(&traffic->bytes_asked, tally->bytes_asked / count, weight);
    follow(&traffic->bytes_fetched, tally->bytes_fetched / count, weight);
    follow_share(&traffic->fresh, tally->hits, tally->resident, weight);
    follow_share(&traffic->fresh_bytes, tally->bytes_hit, tally->bytes_resident, weight);
}

bool traffic_is_young(const struct traffic *traffic)
{
    return window(traffic) < WINDOW;
}

double traffic_byte_rate(const struct traffic *traffic)
{
    return quotient(traffic->bytes_asked, traffic->gap);
}
