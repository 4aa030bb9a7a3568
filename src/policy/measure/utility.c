#include "policy/measure/utility.h"

/* With this share of a group's requests accounted for, the rest is not worth waiting for. */
static const double ALL_BUT_NOTHING = 0.9999;

/* A worthwhile timer is a corner of the upper concave hull of hits against seconds held. Returns
 * how many there are, counting a timer of 0. */
static int find_corners(const struct outlook *outlook, int corners[OCTAVES + 1])
{
    const double *hits = outlook->hits;
    const double *held = outlook->held;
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
    double worth;
};

static double price_step(double price)
{
    return clamp((price - PRICE_LEAST) * WORTH_STEPS, 0, PRICE_STEP_COUNT - 1);
}

static void add_to_yield(struct yield *yield, const struct group *group, struct stretch stretch,
                         enum measure measure, double overhead)
{
    for (int band = 0; band < SIZE_BANDS; band++) {
        double requests = group->requests[BY_OBJECTS][band];
        double bytes = group->requests[BY_BYTES][band];
        if (requests <= 0)
            continue;
        double value = group->requests[measure][band];
        double cost = greater(bytes + overhead * requests, requests);
        int step = (int)price_step(stretch.worth + rough_log2(value / cost));
        yield->ratio[step] += stretch.hits * value;
        yield->byte_seconds[step] += stretch.held * bytes;
        yield->object_seconds[step] += stretch.held * requests;
    }
}

static void sum_from_dearest(double column[PRICE_STEP_COUNT], double whole)
{
    double sum = 0;
    for (int step = PRICE_STEP_COUNT - 1; step >= 0; step--) {
        sum += column[step];
        column[step] = quotient(sum, whole);
    }
}

/* A group that the forecast leaves out is treated like the nearest one of its tier. */
static void fill_in(struct tariff *tariff, const bool covered[GROUPS])
{
    for (int tier = 0; tier < GROUPS; tier += OCTAVES) {
        int model = tier;
        while (!covered[model])
            model++;
        for (int group = tier; group < tier + OCTAVES; group++) {
            if (covered[group])
                model = group;
            else
                memcpy(tariff->worth[group], tariff->worth[model], OCTAVES);
        }
    }
}

static void rate_group(uint8_t worth[OCTAVES], struct yield *yield, const struct group *group,
                       const float hazards[OCTAVES], enum measure measure, double overhead)
{
    struct outlook outlook;
    int corners[OCTAVES + 1];
    outlook_from_hazards(&outlook, hazards);
    int count = find_corners(&outlook, corners);
    memset(worth, 0, OCTAVES);
    for (int i = 1; i < count; i++) {
        int from = corners[i - 1];
        int to = corners[i];
        struct stretch stretch = {.hits = outlook.hits[to] - outlook.hits[from],
                                  .held = outlook.held[to] - outlook.held[from]};
        stretch.worth = rough_log2(stretch.hits / stretch.held);
        memset(worth + from, (int)clamp((stretch.worth - WORTH_LEAST) * WORTH_STEPS, 0, UINT8_MAX),
               (size_t)(to - from));
        if (group)
            add_to_yield(yield, group, stretch, measure, overhead);
    }
}

void tariff_make(struct tariff *tariff, struct yield *yield, const struct survey *survey,
                 enum measure measure, const struct traffic *traffic)
{
    struct forecast forecast;
    forecast_make(&forecast, survey, traffic->gap);
    *yield = (struct yield){0};
    for (int group = 0; group < GROUPS; group++) {
        if (forecast.covered[group]) {
            rate_group(tariff->worth[group], yield, survey->groups[group], forecast.hazards[group],
                       measure, traffic->overhead);
        }
    }
    fill_in(tariff, forecast.covered);
    sum_from_dearest(yield->ratio, survey_requests(survey, measure));
    sum_from_dearest(yield->byte_seconds, survey_requests(survey, BY_OBJECTS));
    sum_from_dearest(yield->object_seconds, survey_requests(survey, BY_OBJECTS));
}

double yield_price(const double column[PRICE_STEP_COUNT], double amount)
{
    amount = lesser(amount, 0.995 * column[0]);
    int step = PRICE_STEP_COUNT - 2;
    while (step > 0 && column[step] < amount)
        step--;
    double part = quotient(column[step] - amount, column[step] - column[step + 1]);
    return PRICE_LEAST + (step + lesser(part, 1)) / WORTH_STEPS;
}

double yield_at(const double column[PRICE_STEP_COUNT], double price)
{
    return interpolate(column, PRICE_STEP_COUNT, price_step(price));
}
