#include "policy/measure/utility.h"

/* With this share of a group's requests accounted for, the rest is not worth waiting for. */
static const double ALL_BUT_NOTHING = 0.9999;

/* A worthwhile timer is a corner of the upper concave hull of hits against seconds held. Returns
 * how many there are, counting a timer of 0. */
static int find_corners(const struct timer_curve *curve, int corners[OCTAVES + 1])
{
    const double *hits = curve->hits;
    const double *held = curve->held;
    int count = 0;
    corners[count++] = 0;
    for (int next = 1; next <= OCTAVES && hits[next - 1] < ALL_BUT_NOTHING; next++) {
        for (; count >= 2; count--) {
            int last = corners[count - 1];
            int before = corners[count - 2];
            if ((hits[next] - hits[last]) * (held[last] - held[before]) <
                (hits[last] - hits[before]) * (held[next] - held[last]))
                break;
        }
        corners[count++] = next;
    }
    return count;
}

/* From one corner to the next. */
struct stretch {
    double hits;
    double held;
    double utility;
};

static double price_step(double price)
{
    return clamp((price - PRICE_LEAST) * UTILITY_STEPS, 0, PRICE_STEP_COUNT - 1);
}

static void add_to_curve(struct price_curve *by_price, const struct group *group,
                         struct stretch stretch, enum measure measure, double overhead)
{
    for (int band = 0; band < SIZE_BANDS; band++) {
        double requests = group->requests[BY_OBJECTS][band];
        double bytes = group->requests[BY_BYTES][band];
        if (requests <= 0)
            continue;
        double value = group->requests[measure][band];
        double cost = greater(bytes + overhead * requests, requests);
        int step = (int)price_step(stretch.utility + rough_log2(value / cost));
        by_price->ratio[step] += stretch.hits * value;
        by_price->byte_seconds[step] += stretch.held * bytes;
        by_price->object_seconds[step] += stretch.held * requests;
    }
}

static void sum_from_highest_price(double column[PRICE_STEP_COUNT], double whole)
{
    double sum = 0;
    for (int step = PRICE_STEP_COUNT - 1; step >= 0; step--) {
        sum += column[step];
        column[step] = quotient(sum, whole);
    }
}

/* A group that the hazard estimate leaves out is treated like the nearest one of its tier. */
static void fill_in(struct utility_table *table, const bool covered[GROUPS])
{
    for (int tier = 0; tier < GROUPS; tier += OCTAVES) {
        int model = tier;
        while (!covered[model])
            model++;
        for (int group = tier; group < tier + OCTAVES; group++) {
            if (covered[group])
                model = group;
            else
                memcpy(table->utility[group], table->utility[model], OCTAVES);
        }
    }
}

static void rate_group(uint8_t utility[OCTAVES], struct price_curve *by_price,
                       const struct group *group, const float hazards[OCTAVES],
                       enum measure measure, double overhead)
{
    struct timer_curve curve;
    int corners[OCTAVES + 1];
    timer_curve_from_hazards(&curve, hazards);
    int count = find_corners(&curve, corners);
    memset(utility, 0, OCTAVES);
    for (int i = 1; i < count; i++) {
        int from = corners[i - 1];
        int to = corners[i];
        struct stretch stretch = {.hits = curve.hits[to] - curve.hits[from],
                                  .held = curve.held[to] - curve.held[from]};
        stretch.utility = rough_log2(stretch.hits / stretch.held);
        memset(utility + from,
               (int)clamp((stretch.utility - UTILITY_LEAST) * UTILITY_STEPS, 0, UINT8_MAX),
               (size_t)(to - from));
        if (group)
            add_to_curve(by_price, group, stretch, measure, overhead);
    }
}

/* No object waits for a request that comes after `last` on the scale. */
static void cut_off(float hazards[OCTAVES], double last)
{
    for (int octave = (int)last + 1; octave < OCTAVES; octave++)
        hazards[octave] = 0;
    hazards[(int)last] *= last > (int)last;
}

void utility_table_make(struct utility_table *table, struct price_curve *by_price,
                        const struct sampler *sampler, enum measure measure,
                        const struct traffic *traffic, double max_ttl)
{
    struct hazard_estimate estimate;
    hazard_estimate_make(&estimate, sampler, traffic->gap);
    *by_price = (struct price_curve){0};
    double requests[MEASURES] = {0};
    for (int group = 0; group < GROUPS; group++) {
        if (estimate.covered[group]) {
            cut_off(estimate.hazards[group], octave_of(max_ttl));
            rate_group(table->utility[group], by_price, sampler->groups[group],
                       estimate.hazards[group], measure, traffic->overhead);
        }
        for (int band = 0; sampler->groups[group] && band < SIZE_BANDS; band++) {
            requests[BY_OBJECTS] += sampler->groups[group]->requests[BY_OBJECTS][band];
            requests[BY_BYTES] += sampler->groups[group]->requests[BY_BYTES][band];
        }
    }
    fill_in(table, estimate.covered);
    sum_from_highest_price(by_price->ratio, requests[measure]);
    sum_from_highest_price(by_price->byte_seconds, requests[BY_OBJECTS]);
    sum_from_highest_price(by_price->object_seconds, requests[BY_OBJECTS]);
}

double price_curve_reaching(const double column[PRICE_STEP_COUNT], double amount)
{
    amount = lesser(amount, 0.995 * column[0]);
    int step = PRICE_STEP_COUNT - 2;
    while (step > 0 && column[step] < amount)
        step--;
    double part = quotient(column[step] - amount, column[step] - column[step + 1]);
    return PRICE_LEAST + (step + lesser(part, 1)) / UTILITY_STEPS;
}

double price_curve_at(const double column[PRICE_STEP_COUNT], double price)
{
    return interpolate(column, PRICE_STEP_COUNT, price_step(price));
}
