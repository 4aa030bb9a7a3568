#include "policy/catch_up.h"

#include <math.h>

#include "policy/scale.h"

/* A deficit of one band doubles the least timer. A band is this share of the requests so far,
 * within these bounds. */
static const double BAND_SHARE = 0.0005;
static const double NARROWEST_BAND = 8;
static const double WIDEST_BAND = 200;

/* The least timer starts at this share of the policy's own, and doubles so often at most. */
static const double FIRST_SHARE = 1.0 / 16;
static const double MOST_BANDS = 16;

/* Deficit beyond that by more than so many hits is written off, and surplus beyond so many bands.
 */
static const double MOST_OVERDUE = 1000;
static const double CREDIT_BANDS = 4;

void catch_up_step(struct catch_up *catch_up, const struct period *period, bool timers_fall_short)
{
    const struct traffic *traffic = period->traffic;
    double band = clamp(BAND_SHARE * traffic->requests, NARROWEST_BAND, WIDEST_BAND);
    double shortfall =
        quotient(period->batch->sums.true_shortfall, mean_value(period->settings, traffic));
    catch_up->deficit = clamp(catch_up->deficit + shortfall, -CREDIT_BANDS * band,
                              MOST_BANDS * band + MOST_OVERDUE);
    catch_up->active = (catch_up->active || timers_fall_short) && catch_up->deficit > 0;
    catch_up->exhausted = catch_up->active && catch_up->deficit > MOST_BANDS * band;
    double bands = catch_up->active ? lesser(catch_up->deficit / band, MOST_BANDS) : 0;
    double first = greater(FIRST_SHARE * traffic->later_keep, traffic->gap);
    catch_up->least_timer = lesser(first * (exp2(bands) - 1), period->settings->max_ttl);
}
