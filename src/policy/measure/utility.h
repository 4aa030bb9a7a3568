/* What it is worth to keep an object: for each group, the hits that one more second would bring in
 * each octave of idle time. An object stays for as long as that covers its rent. Plain data.
 *
 * Worths, rents and prices are all logarithms to base 2: a price of hits for a byte-second, and the
 * other two of hits for a second. By bytes, a hit is worth the object's size, which cancels. */
#ifndef TTLPROXY_POLICY_MEASURE_UTILITY_H
#define TTLPROXY_POLICY_MEASURE_UTILITY_H

#include "policy/measure/hazard.h"
#include "policy/measure/traffic.h"

enum {
    /* Worths are kept in steps above this, so that a byte holds one; step 0 is worthless. */
    WORTH_LEAST = -38,
    WORTH_STEPS = 4,
    /* And prices in the same steps. */
    PRICE_LEAST = -64,
    PRICE_STEP_COUNT = (24 - PRICE_LEAST) * WORTH_STEPS
};

struct tariff {
    uint8_t worth[GROUPS][OCTAVES]; /* never rising with idle time */
};

/* What the type would get at each price step, for one request; the last step is the dearest. */
struct yield {
    double ratio[PRICE_STEP_COUNT];
    double byte_seconds[PRICE_STEP_COUNT]; /* of bodies */
    double object_seconds[PRICE_STEP_COUNT];
};

/* Fills both from what the survey has seen. */
void tariff_make(struct tariff *tariff, struct yield *yield, const struct survey *survey,
                 enum measure measure, const struct traffic *traffic);

/* The highest price at which a column of `struct yield` reaches `amount`. If none does, the one
 * that comes close to the column's best. */
double yield_price(const double column[PRICE_STEP_COUNT], double amount);

/* Reads a column at any price. */
double yield_at(const double column[PRICE_STEP_COUNT], double price);

/* For how long an object of this group pays `rent`. */
static inline double tariff_timer(const struct tariff *tariff, unsigned group, double rent)
{
    uint8_t least = (uint8_t)clamp((rent - WORTH_LEAST) * WORTH_STEPS, 0, UINT8_MAX);
    uint8_t octaves = 0;
    for (int octave = 0; octave < OCTAVES; octave++)
        octaves += tariff->worth[group][octave] > least;
    return octaves > 0 ? octave_seconds(octaves) : 0;
}

/* Its worth just after a request. */
static inline double tariff_top_worth(const struct tariff *tariff, unsigned group)
{
    return WORTH_LEAST + (double)tariff->worth[group][0] / WORTH_STEPS;
}

#endif
