#include "policy/measure/traffic.h"

#include <math.h>

#include "policy/scale.h"

static const double WINDOW = 20000;

/* One idle spell or one huge object may raise a settled mean by this share at most. */
static const double LARGEST_RISE = 0.25;

/* The window spans half of the requests so far, so that an odd start is soon forgotten. */
static double weight_of(double count, double requests)
{
    return lesser(count / lesser(requests / 2, WINDOW), 1);
}

void traffic_follow(double *mean, double latest, double count, double requests)
{
    double weight = weight_of(count, requests);
    double next = *mean + weight * (latest - *mean);
    *mean = *mean > 0 ? lesser(next, *mean * (1 + LARGEST_RISE + 8 * weight)) : next;
}

static void follow_quotient(double *mean, double part, double whole, double weight)
{
    if (whole > 0)
        *mean += (*mean > 0 ? weight : 1) * (part / whole - *mean);
}

static void follow_freshness(struct traffic *traffic, const struct request_sums *sums)
{
    traffic->residents += sums->resident;
    double weight = weight_of(sums->resident, traffic->residents);
    double by_objects = sums->hits / sums->resident;
    double by_bytes =
        sums->bytes_resident > 0 ? sums->bytes_hit / sums->bytes_resident : by_objects;
    traffic->fresh[BY_OBJECTS] += weight * (by_objects - traffic->fresh[BY_OBJECTS]);
    traffic->fresh[BY_BYTES] += weight * (by_bytes - traffic->fresh[BY_BYTES]);
}

void traffic_add(struct traffic *traffic, const struct request_sums *sums, double elapsed)
{
    double count = sums->requests;
    double requests = traffic->requests += count;
    traffic_follow(&traffic->gap, elapsed / count, count, requests);
    traffic_follow(&traffic->bytes_asked, sums->bytes_asked / count, count, requests);
    traffic_follow(&traffic->bytes_fetched, sums->bytes_fetched / count, count, requests);
    traffic_follow(&traffic->body_size, sums->body_size / count, count, requests);
    traffic_follow(&traffic->overhead, sums->overhead / count, count, requests);

    double weight = weight_of(count, requests);
    follow_quotient(&traffic->first_keep, sums->first_keeps, sums->firsts, weight);
    follow_quotient(&traffic->later_keep, sums->later_keeps, count - sums->firsts, weight);
    if (sums->resident > 0)
        follow_freshness(traffic, sums);
}

double traffic_longest_gap(const struct traffic *traffic, double count)
{
    return traffic->gap * (LARGEST_RISE / weight_of(1, traffic->requests) + 8 * count);
}

bool traffic_is_young(const struct traffic *traffic)
{
    return traffic->requests / 2 < WINDOW;
}

double traffic_byte_rate(const struct traffic *traffic)
{
    return quotient(traffic->bytes_asked, traffic->gap);
}

double traffic_seconds_to_fetch(const struct traffic *traffic, double bytes)
{
    if (traffic->gap <= 0 || traffic->bytes_fetched <= 0)
        return INFINITY;
    return bytes * traffic->gap / traffic->bytes_fetched;
}

void traffic_forget_freshness(struct traffic *traffic)
{
    traffic->residents = 0;
}

double traffic_freshness(const struct traffic *traffic, enum measure measure)
{
    return traffic->residents > 0 ? traffic->fresh[measure] : 1;
}
