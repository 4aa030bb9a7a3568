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

/* Timers at the end of their range get help while the highest ratio is so little above the target.
 * With a wide margin, as after a cold start, they make up the rest in far less memory. */
static const double NARROW_MARGIN = 0.05;
static const double WIDE_MARGIN = 0.1;

static bool is_for_range(const struct catch_up *catch_up, const struct period *period,
                         const struct attainment *attainment, bool saturated)
{
    double margin = attainment_highest(attainment) - target_ratio(period->settings);
    if (catch_up->active)
        return margin < WIDE_MARGIN;
    return period->settings->step == STEP_AUTOMATIC && saturated && margin < NARROW_MARGIN &&
           attainment_would_gain_by_waiting(attainment);
}

void catch_up_step(struct catch_up *catch_up, const struct period *period,
                   const struct attainment *attainment, bool saturated)
{
    const struct traffic *traffic = period->traffic;
    double band = clamp(BAND_SHARE * traffic->requests, NARROWEST_BAND, WIDEST_BAND);
    double shortfall =
        quotient(period->batch->sums.true_shortfall, mean_value(period->settings, traffic));
    catch_up->deficit = clamp(catch_up->deficit + shortfall, -CREDIT_BANDS * band,
                              MOST_BANDS * band + MOST_OVERDUE);
    catch_up->for_memory = catch_up->deficit > 0 &&
                           (catch_up->for_memory || attainment_is_short_of_memory(attainment));
    catch_up->active =
        catch_up->for_memory ||
        (catch_up->deficit > 0 && is_for_range(catch_up, period, attainment, saturated));
    catch_up->exhausted = catch_up->active && catch_up->deficit > MOST_BANDS * band;
    double bands = catch_up->active ? lesser(catch_up->deficit / band, MOST_BANDS) : 0;
    double first = greater(FIRST_SHARE * traffic->later_keep, traffic->gap);
    catch_up->least_timer = lesser(first * (exp2(bands) - 1), period->settings->max_ttl);
}
