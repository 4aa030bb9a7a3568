#include "policy/priced/decide.h"

/* Objects that look alike have holding costs this many octaves apart, so that a price can keep
 * some. */
static const double COST_JITTER = 0.5;

/* An object that is idle this many times longer than would cover its holding cost might as well be
 * new. */
static const double GHOST_BREAK_EVENS = 16;

static double holding_cost_of(const struct policy_settings *settings, double price,
                              const struct policy_event *event)
{
    double cost = greater((double)event->footprint, 1);
    if (target_measure(settings) == BY_BYTES)
        cost /= greater((double)(event->bytes_asked ? event->bytes_asked : event->body_size), 1);
    double jitter = (double)(event->object >> 32 & UINT8_MAX) / UINT8_MAX - 0.5;
    return price + rough_log2(cost) + COST_JITTER * jitter;
}

static double earned_timer(const struct priced_parameters *parameters,
                           const struct utility_table *table, unsigned group, double holding_cost)
{
    double timer = utility_timer(table, group, holding_cost);
    if (parameters->discount > 0 && timer < parameters->short_timer)
        timer = lesser(utility_timer(table, group, holding_cost - parameters->discount),
                       parameters->short_timer);
    return lesser(timer, parameters->longest);
}

void priced_decide(const struct worker_view *worker, const void *own,
                   const struct policy_event *event, const struct access *access,
                   struct residence *residence)
{
    const struct policy_settings *settings = &worker->settings;
    const struct priced_parameters *parameters = own;
    const struct utility_table *table = worker->utility;
    double keep = 0;
    double ghost = worker->keeps_all ? 0 : settings->max_ttl;
    residence->rank = RANK_SHALLOW;
    if (table) {
        double holding_cost = holding_cost_of(settings, parameters->price, event);
        ghost = lesser(ghost, GHOST_BREAK_EVENS * rough_exp2(parameters->discount - holding_cost));
        keep = earned_timer(parameters, table, access->group, holding_cost);
    }
    if ((double)event->footprint <= parameters->room)
        keep = greater(keep, parameters->room_timer);
    residence->keep = (float)clamp(keep, settings->min_ttl, settings->max_ttl);
    residence->ghost = (float)ghost;
}
