/* Size grows faster than hit ratio, so the cheapest price is a steady one. This controller is as
 * slow as it can be while the overall ratio stays within a point of the target. */
#include "policy/priced/price.h"

#include <math.h>

#include "policy/scale.h"

/* A deficit of one band halves the price. The band is so many hits at first, widens with the
 * requests to its usual width, and beyond that in a cache that is slow to respond. */
static const double BAND_AT_FIRST = 100;
static const double BAND_WIDENING = 0.04;
static const double BAND_USUAL = 500;
static const double BAND_PER_LAG = 0.05;

/* Deficit beyond this many bands is written off. */
static const double MOST_BANDS = 4;

/* A young cache knows little of its objects, so its hits cost much. It borrows this many bands, and
 * pays them back over this many requests. */
static const double WARM_UP_BANDS = 2;
static const double WARM_UP_REQUESTS = 3500;

/* A deficit or surplus beyond so many hits, and this share of all requests, is overdue. It moves
 * the price by these many octaves for each of a narrower band, of those hits and the second share.
 */
static const double OVERDUE_HITS = 20;
static const double OVERDUE_SHARE = 0.001;
static const double OVERDUE_BAND_SHARE = 0.004;
static const double DEFICIT_FORCE = 0.5;
static const double SURPLUS_FORCE = 2.8;

/* A deficit that outlasts so large a cut will not be mended by the price. */
static const double SATURATING_CUT = 1.5;

/* A sudden shortfall lowers the price before it has become a deficit: by this many octaves for each
 * unit of hit ratio. Thin traffic is mostly noise at this window, so this gain grows with age. */
static const double PROPORTIONAL_GAIN = 60;
static const double PROPORTIONAL_WINDOW = 2000;
static const double PROPORTIONAL_AGE = 600000;

/* A lasting correction moves into the prediction over this many requests for each hit of band. */
static const double DRIFT_SLOWNESS = 200;

static const double LONG_UNREACHABLE = 4000;
static const double SHORTEST_SPAN = 1000;

double price_urgent_span(const struct price *price)
{
    return greater(price->lag, SHORTEST_SPAN);
}

bool price_long_unreachable(const struct price *price)
{
    return price->unreachable_for > LONG_UNREACHABLE;
}

static bool track_unreachable(struct price *price, double count, bool unreachable)
{
    bool ended = !unreachable && price_long_unreachable(price) && price->recent_shortfall < 0;
    if (unreachable)
        price->unreachable_for += count;
    else if (price->recent_shortfall < 0)
        price->unreachable_for = 0;
    if (ended)
        price->deficit = price->drift = 0;
    return ended;
}

/* `deficit` is in hits, and `borrowed` is the part that is not due yet. */
static double overdue_cut(double deficit, double borrowed, double age)
{
    double allowed = OVERDUE_HITS + OVERDUE_SHARE * age;
    return (DEFICIT_FORCE * greater(deficit - borrowed - allowed, 0) -
            SURPLUS_FORCE * greater(-deficit - allowed, 0)) /
           (OVERDUE_HITS + OVERDUE_BAND_SHARE * age);
}

bool price_follow_ratio(struct price *price, const struct period *period, bool unreachable)
{
    double age = period->traffic->requests;
    double count = period->batch->sums.requests;
    double unit = greater(mean_value(period->settings, period->traffic), 1);
    double band =
        greater(lesser(BAND_AT_FIRST + BAND_WIDENING * age, BAND_USUAL), BAND_PER_LAG * price->lag);
    double most = MOST_BANDS * band * unit;
    price->deficit = clamp(price->deficit + period->shortfall, -most, most);
    price->recent_shortfall += (period->shortfall / unit - count * price->recent_shortfall) /
                               (PROPORTIONAL_WINDOW + count);
    bool recovered = track_unreachable(price, count, unreachable);

    double warm_up = WARM_UP_BANDS * exp(-age / WARM_UP_REQUESTS);
    double hits = price->deficit / unit;
    double overdue = overdue_cut(hits, warm_up * band, age);
    price->saturated = price->deficit > 0.9 * most || overdue > SATURATING_CUT;
    double cut = hits / band + overdue +
                 PROPORTIONAL_GAIN * price->recent_shortfall * age / (age + PROPORTIONAL_AGE);
    if (!unreachable)
        price->drift = clamp(price->drift + cut * count / (DRIFT_SLOWNESS * band), -16, 16);

    double usual = price->predicted - price->drift + warm_up;
    price->urgent = usual - cut;
    price->settled = greater(usual, price->urgent);
    return recovered;
}

void price_follow_size(struct price *price, const struct period *period)
{
    if (period->size_goal <= 0)
        return;
    /* Overspending the whole goal for as long as it takes to respond doubles the price. */
    double span = price_urgent_span(price) * period->traffic->gap;
    price->deficit += (period->spent - period->allowed) / period->size_goal;
    price->deficit = clamp(price->deficit, -span, 2 * MOST_BANDS * span);
    price->settled = price->urgent = price->predicted + quotient(price->deficit, span);
}
