/* Turns a policy's state into the parameters that workers apply. */
#include <math.h>

#include "policy/state.h"

/* Folds are frequent at first, while each one still teaches a lot. */
static const double BATCH_SHARE = 1.0 / 16;
static const double LARGEST_BATCH = BATCH_ACCESSES * 0.75;

/* With no target, an f-TTL ghost lasts while this many times the memory is fetched. */
static const double GHOST_TURNOVERS = 2;

/* Once it has been full, memory is short for as long as this share of it is in use. */
static const double SHORT_OF_MEMORY = 0.125;

/* Then an object that does not cover its holding cost may take this share of it at most, lest it
 * evict some that do.
 */
static const double LARGEST_SPARE = 1.0 / 64;

/* Bytes that are asked for in the time it takes to win back one that was evicted. */
static const double REFILL_BYTES = 4;

double size_goal_of(const struct policy *policy)
{
    if (policy->settings.target_size > 0)
        return (double)policy->settings.target_size;
    return policy->settings.target_normalized_size * traffic_byte_rate(&policy->learnt.traffic);
}

/* For ever, while nothing is known to be coming in. */
static double seconds_to_fetch(const struct policy *policy, double bytes)
{
    const struct traffic *traffic = &policy->learnt.traffic;
    if (traffic->gap <= 0 || traffic->bytes_fetched <= 0)
        return INFINITY;
    return bytes * traffic->gap / traffic->bytes_fetched;
}

static void set_timer(const struct policy *policy, struct parameters *parameters)
{
    const struct policy_settings *settings = &policy->settings;
    const struct timer *timer = &policy->learnt.timer;
    uint64_t memory = policy->reading.pressure.memory_limit;
    parameters->timer = (struct timer_parameters){
        .level = settings->max_ttl, .ceiling = settings->max_ttl, .share = 1};
    if (is_steered(settings) && timer->ceiling > 0) {
        parameters->timer.level = timer->level;
        parameters->timer.step = target_ratio(settings) > 0 ? timer->step : 0;
        parameters->timer.ceiling = lesser(timer->ceiling, settings->max_ttl);
        parameters->timer.share = share_in_force(&policy->learnt.share, timer);
    } else if (is_steered(settings) && target_ratio(settings) > 0) {
        parameters->timer.level = 0;
    } else if (settings->kind == POLICY_FIXED ||
               (settings->kind == POLICY_STAGED && settings->ttl > 0)) {
        parameters->timer.level = settings->ttl;
    } else if (memory > 0) {
        parameters->longest_ghost =
            lesser(settings->max_ttl, seconds_to_fetch(policy, GHOST_TURNOVERS * (double)memory));
    }
}

static double spare_price(const struct policy *policy)
{
    return greater(log2(policy->reading.pressure.spare_price), PRICE_LEAST);
}

static void price_for_ratio(const struct policy *policy, struct priced_parameters *parameters)
{
    const struct price *price = &policy->learnt.price;
    /* Once its own objects are evicted, a lower price would only make the choice among them worse.
     */
    double least =
        attainment_is_short_of_memory(&policy->attainment) ? spare_price(policy) : PRICE_LEAST;
    parameters->price = greater(price->settled, least);
    parameters->discount = parameters->price - greater(price->urgent, least);
    parameters->short_timer = price_urgent_span(price) * policy->learnt.traffic.gap;
}

/* Unused room is lent to all for as long as it would take to fill, and longer the more there is. */
static void price_for_size(const struct policy *policy, struct priced_parameters *parameters)
{
    double size = greater((double)policy->reading.pressure.size, 1);
    double goal = size_goal_of(policy);
    double room = goal > 0 ? goal - size : INFINITY;
    parameters->price = policy->learnt.price.settled;
    if (room > 0) {
        parameters->spare_timer = seconds_to_fetch(policy, room) * room / size;
        parameters->spare_size = room;
        parameters->spare_for_all = true;
    }
    if (policy->settings.target_size == 0)
        parameters->spare_timer =
            lesser(parameters->spare_timer, policy->settings.target_normalized_size);
}

static void price_for_no_target(const struct policy *policy, struct priced_parameters *parameters)
{
    const struct policy_pressure *pressure = &policy->reading.pressure;
    double limit = (double)pressure->memory_limit;
    bool is_short =
        pressure->evictions > 0 && (double)pressure->memory_used > SHORT_OF_MEMORY * limit;
    parameters->price = spare_price(policy);
    parameters->spare_timer = policy->settings.max_ttl;
    parameters->spare_size = is_short ? LARGEST_SPARE * limit : INFINITY;
    parameters->spare_for_all = !is_short;
    double byte_time = quotient(1, traffic_byte_rate(&policy->learnt.traffic));
    parameters->turnover = limit * byte_time;
    parameters->refill_time = REFILL_BYTES * byte_time;
}

static void set_price(const struct policy *policy, struct priced_parameters *parameters)
{
    const struct traffic *traffic = &policy->learnt.traffic;
    parameters->shortest_gap = (int)octave_of(traffic->gap);
    /* Nothing is known of idle times longer than the type has lived. */
    parameters->longest = greater(traffic->gap, octave_seconds(0)) * traffic->requests;
    if (target_ratio(&policy->settings) > 0)
        price_for_ratio(policy, parameters);
    else if (has_size_target(&policy->settings))
        price_for_size(policy, parameters);
    else
        price_for_no_target(policy, parameters);
}

struct parameters parameters_of(const struct policy *policy)
{
    const struct traffic *traffic = &policy->learnt.traffic;
    struct parameters parameters = {
        .settings = policy->settings,
        .longest_ghost = policy->settings.max_ttl,
        .mean_value = mean_value(&policy->settings, traffic),
        .batch_size = clamp(BATCH_SHARE * traffic->requests, 1, LARGEST_BATCH),
    };
    if (policy->settings.kind == POLICY_PRICED)
        set_price(policy, &parameters.priced);
    else
        set_timer(policy, &parameters);
    return parameters;
}
