/* What it is worth to keep an object: for each group, the hits that one more second would bring in
 * each octave of idle time. An object stays for as long as that covers its holding cost. Plain
 * data.
 *
 * Utilities, holding costs and prices are all logarithms to base 2: a price of hits for a
 * byte-second, and the other two of hits for a second. By bytes, a hit is worth the object's size,
 * which cancels. */
#ifndef TTLPROXY_POLICY_MEASURE_UTILITY_H
#define TTLPROXY_POLICY_MEASURE_UTILITY_H

#include "policy/measure/hazard.h"
#include "policy/measure/traffic.h"

enum {
    /* Utilities are kept in steps above this, so that a byte holds one; step 0 is worthless. */
    UTILITY_LEAST = -38,
    UTILITY_STEPS = 4,
    /* And prices in the same steps. */
    PRICE_LEAST = -64,
    PRICE_STEP_COUNT = (24 - PRICE_LEAST) * UTILITY_STEPS
};

struct utility_table {
    uint8_t utility[GROUPS][OCTAVES]; /* never rising with idle time */
};

/* What the type would get at each price step, for one request, by rising price.
 */
struct price_curve {
    double ratio[PRICE_STEP_COUNT];
    double byte_seconds[PRICE_STEP_COUNT]; /* of bodies */
    double object_seconds[PRICE_STEP_COUNT];
};

/* Fills both from what the sampler has seen. */
void utility_table_make(struct utility_table *table, struct price_curve *by_price,
                        const struct sampler *sampler, enum measure measure,
                        const struct traffic *traffic, double max_ttl);

/* The highest price at which a column of `struct price_curve` reaches `amount`. If none does, the
 * one that comes close to the column's best. */
double price_curve_reaching(const double column[PRICE_STEP_COUNT], double amount);

/* Reads a column at any price. */
double price_curve_at(const double column[PRICE_STEP_COUNT], double price);

/* For how long an object of this group covers `holding_cost`. */
static inline double utility_timer(const struct utility_table *table, unsigned group,
                                   double holding_cost)
{
    uint8_t least = (uint8_t)clamp((holding_cost - UTILITY_LEAST) * UTILITY_STEPS, 0, UINT8_MAX);
    uint8_t octaves = 0;
    for (int octave = 0; octave < OCTAVES; octave++)
        octaves += table->utility[group][octave] > least;
    return octaves > 0 ? octave_seconds(octaves) : 0;
}

/* Its utility just after a request. */
static inline double utility_at_request(const struct utility_table *table, unsigned group)
{
    return UTILITY_LEAST + (double)table->utility[group][0] / UTILITY_STEPS;
}

#endif
