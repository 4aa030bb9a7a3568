/* Priced timers: the operations off the hit path, which settle on the price that workers apply. */
#include <math.h>

#include "policy/priced/decide.h"
#include "policy/priced/price.h"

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

static void price_for_ratio(const struct price *price, const struct observations *seen,
                            struct priced_parameters *parameters)
{
    parameters->price = greater(price->settled, PRICE_LEAST);
    parameters->discount = parameters->price - greater(price->urgent, PRICE_LEAST);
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
        parameters->room_timer = traffic_seconds_to_fetch(seen->traffic, room) * room / size;
        parameters->room = room;
    }
    if (seen->settings->target_size == 0)
        parameters->room_timer =
            lesser(parameters->room_timer, seen->settings->target_normalized_size);
}

static void publish(const void *state, const struct observations *seen, void *own)
{
    struct priced_parameters *parameters = own;
    const struct traffic *traffic = seen->traffic;
    /* Nothing is known of idle times longer than the type has lived. */
    parameters->longest = greater(traffic->gap, octave_seconds(0)) * traffic->requests;
    if (target_ratio(seen->settings) > 0)
        price_for_ratio(state, seen, parameters);
    else if (has_size_target(seen->settings))
        price_for_size(state, seen, parameters);
    else
        *parameters =
            (struct priced_parameters){.room_timer = seen->settings->max_ttl, .room = INFINITY};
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
    utility_table_make(&unused, &by_price, seen->sampler, measure, seen->traffic,
                       seen->settings->max_ttl);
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
