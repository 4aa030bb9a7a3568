/* Priced timers: the operations off the hit path, which settle on the price that workers apply. */
#include <math.h>

#include "policy/priced/decide.h"
#include "policy/priced/price.h"

/* Once it has been full, memory is short for as long as this share of it is in use. */
static const double SHORT_OF_MEMORY = 0.125;

/* Then an object that does not cover its holding cost may take this share of it at most, lest it
 * evict some that do. */
static const double LARGEST_SPARE = 1.0 / 64;

/* Bytes that are asked for in the time it takes to win back one that was evicted. */
static const double REFILL_BYTES = 4;

static void change_targets(void *state)
{
    struct price *price = state;
    price->deficit = price->recent_shortfall = price->drift = price->unreachable_for = 0;
    price->saturated = false;
}

static bool steer(void *state, const struct period *period, bool unreachable)
{
    if (target_ratio(period->settings) > 0)
        return price_follow_ratio(state, period, unreachable);
    price_follow_size(state, period);
    return false;
}

static double spare_price(const struct observations *seen)
{
    return greater(log2(seen->pressure->spare_price), PRICE_LEAST);
}

static void price_for_ratio(const struct price *price, const struct observations *seen,
                            struct priced_parameters *parameters)
{
    /* Once its own objects are evicted, a lower price would only make the choice among them worse.
     */
    double least =
        attainment_is_short_of_memory(seen->attainment) ? spare_price(seen) : PRICE_LEAST;
    parameters->price = greater(price->settled, least);
    parameters->discount = parameters->price - greater(price->urgent, least);
    parameters->short_timer = price_urgent_span(price) * seen->traffic->gap;
}

/* Unused room is lent to all for as long as it would take to fill, and longer the more there is. */
static void price_for_size(const struct price *price, const struct observations *seen,
                           struct priced_parameters *parameters)
{
    double size = greater((double)seen->pressure->size, 1);
    double goal = size_goal_of(seen->settings, seen->traffic);
    double room = goal > 0 ? goal - size : INFINITY;
    parameters->price = price->settled;
    if (room > 0) {
        parameters->spare_timer = traffic_seconds_to_fetch(seen->traffic, room) * room / size;
        parameters->spare_size = room;
        parameters->spare_for_all = true;
    }
    if (seen->settings->target_size == 0)
        parameters->spare_timer =
            lesser(parameters->spare_timer, seen->settings->target_normalized_size);
}

static void price_for_no_target(const struct observations *seen,
                                struct priced_parameters *parameters)
{
    const struct policy_pressure *pressure = seen->pressure;
    double limit = (double)pressure->memory_limit;
    bool is_short =
        pressure->evictions > 0 && (double)pressure->memory_used > SHORT_OF_MEMORY * limit;
    parameters->price = spare_price(seen);
    parameters->spare_timer = seen->settings->max_ttl;
    parameters->spare_size = is_short ? LARGEST_SPARE * limit : INFINITY;
    parameters->spare_for_all = !is_short;
    double byte_time = quotient(1, traffic_byte_rate(seen->traffic));
    parameters->turnover = limit * byte_time;
    parameters->refill_time = REFILL_BYTES * byte_time;
}

static void publish(const void *state, const struct observations *seen, void *own)
{
    struct priced_parameters *parameters = own;
    const struct traffic *traffic = seen->traffic;
    parameters->shortest_gap = (int)octave_of(traffic->gap);
    /* Nothing is known of idle times longer than the type has lived. */
    parameters->longest = greater(traffic->gap, octave_seconds(0)) * traffic->requests;
    if (target_ratio(seen->settings) > 0)
        price_for_ratio(state, seen, parameters);
    else if (has_size_target(seen->settings))
        price_for_size(state, seen, parameters);
    else
        price_for_no_target(seen, parameters);
}

static void refit(void *state, const struct observations *seen, const struct estimates *estimates)
{
    struct price *price = state;
    const struct traffic *traffic = seen->traffic;
    const struct timer_curve *by_timer = &estimates->by_timer;
    const struct price_curve *by_price = &estimates->by_price;
    double predicted;
    double lag;
    if (target_ratio(seen->settings) > 0) {
        /* The hazard estimate is hopeful about idle times that it has not seen, and would chase a
         * target that is out of reach into them. */
        double reachable = price_long_unreachable(price) ? by_timer->hits[OCTAVES] - NEGLIGIBLE : 1;
        double ratio = lesser(resident_share(seen), reachable);
        predicted = price_curve_reaching(by_price->ratio, ratio);
        lag = octave_seconds(timer_curve_reaching(by_timer, ratio));
    } else {
        predicted = price_curve_reaching(
            by_price->byte_seconds, size_goal_of(seen->settings, seen->traffic) * traffic->gap);
        lag = 2 * price_curve_at(by_price->object_seconds, predicted);
    }
    price->settled += predicted - price->predicted;
    price->urgent += predicted - price->predicted;
    price->predicted = predicted;
    price->lag = lesser(quotient(lag, traffic->gap), traffic->requests);
}

/* Every priced object has a timer of its own, so these are means. */
static enum saturation describe(const void *state, const struct observations *seen,
                                struct policy_status *status)
{
    const struct price *price = state;
    const struct traffic *traffic = seen->traffic;
    bool keeps_all = !is_steered(seen->settings) && traffic->first_keep == 0;
    status->shallow_ttl = keeps_all ? seen->settings->max_ttl : traffic->first_keep;
    status->ttl = traffic->later_keep > 0 ? traffic->later_keep : status->shallow_ttl;
    return price->saturated ? SATURATED_HIGH : UNSATURATED;
}

static void predict(const struct observations *seen, enum measure measure, struct cost *costs,
                    size_t count)
{
    struct utility_table unused;
    struct price_curve by_price;
    utility_table_make(&unused, &by_price, seen->sampler, measure, seen->traffic);
    for (struct cost *cost = costs; cost < costs + count; cost++) {
        double price = price_curve_reaching(by_price.ratio, cost->ratio);
        cost->byte_seconds = price_curve_at(by_price.byte_seconds, price);
        cost->object_seconds = price_curve_at(by_price.object_seconds, price);
    }
}

const struct policy_ops priced_ops = {
    .change_targets = change_targets,
    .decide = priced_decide,
    .steer = steer,
    .publish = publish,
    .refit = refit,
    .status = describe,
    .predict = predict,
};
