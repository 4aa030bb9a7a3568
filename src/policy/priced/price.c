/* Size grows faster than hit ratio, so the cheapest price is a steady one. This controller is as
 * slow as it can be while the overall ratio stays within a point of the target. */
#include "policy/priced/price.h"

#include <math.h>

#include "policy/scale.h"

/* A debt of one band halves the price. The band is so many hits at first, widens with the requests
 * to its usual width, and beyond that in a cache that is slow to respond. */
static const double BAND_AT_FIRST = 100;
static const double BAND_WIDENING = 0.04;
static const double BAND_USUAL = 500;
static const double BAND_PER_LAG = 0.05;

/* Debt beyond this many bands is written off. */
static const double MOST_BANDS = 4;

/* A young cache knows little of its objects, so its hits are dear. It borrows this many bands, and
 * pays them back over this many requests. */
static const double LOAN = 2;
static const double LOAN_TERM = 20000;

/* Debt beyond both half a band and this share of all requests presses this much harder. */
static const double OVERDUE_SHARE = 0.005;
static const double OVERDUE_FORCE = 1;

/* A sudden shortfall lowers the price before it has become a debt: by this many octaves for each
 * unit of hit ratio. Thin traffic is mostly noise at this window, so the reflex grows with age. */
static const double REFLEX = 60;
static const double REFLEX_WINDOW = 2000;
static const double REFLEX_AGE = 600000;

/* A lasting correction moves into the forecast over this many requests for each hit of band. */
static const double DRIFT_SLOWNESS = 200;

static const double LONG_SPELL = 4000;
static const double SHORTEST_SPAN = 1000;

double price_urgent_span(const struct price *price)
{
    return greater(price->lag, SHORTEST_SPAN);
}

void price_change_aims(struct price *price)
{
    price->debt = price->lately = price->drift = price->spell = 0;
    price->straining = false;
}

bool price_is_stuck(const struct price *price)
{
    return price->spell > LONG_SPELL;
}

static bool end_spell(struct price *price, double count, bool stuck)
{
    bool ended = !stuck && price_is_stuck(price) && price->lately < 0;
    if (stuck)
        price->spell += count;
    else if (price->lately < 0)
        price->spell = 0;
    if (ended)
        price->debt = price->drift = 0;
    return ended;
}

bool price_follow_ratio(struct price *price, const struct period *period, bool stuck)
{
    double age = period->traffic->requests;
    double count = period->batch->tally.requests;
    double unit = greater(mean_value(period->settings, period->traffic), 1);
    double band =
        greater(lesser(BAND_AT_FIRST + BAND_WIDENING * age, BAND_USUAL), BAND_PER_LAG * price->lag);
    double most = MOST_BANDS * band * unit;
    price->debt = clamp(price->debt + period->shortfall, -most, most);
    price->straining = price->debt > 0.9 * most;
    price->lately += (period->shortfall / unit - count * price->lately) / (REFLEX_WINDOW + count);
    bool recovered = end_spell(price, count, stuck);

    double loan = LOAN * exp(-age / LOAN_TERM);
    double bands = price->debt / unit / band;
    double overdue = greater(bands - loan - greater(0.5, OVERDUE_SHARE * age / band), 0);
    double cut =
        bands + OVERDUE_FORCE * overdue + REFLEX * price->lately * age / (age + REFLEX_AGE);
    if (!stuck)
        price->drift = clamp(price->drift + cut * count / (DRIFT_SLOWNESS * band), -16, 16);

    double usual = price->forecast - price->drift + loan;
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
    price->debt += (period->spent - period->allowed) / period->size_goal;
    price->debt = clamp(price->debt, -span, 2 * MOST_BANDS * span);
    price->settled = price->urgent = price->forecast + quotient(price->debt, span);
}
