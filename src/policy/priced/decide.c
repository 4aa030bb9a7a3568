#include "policy/priced/decide.h"

/* Objects that look alike have holding costs this many octaves apart, so that a price can keep
 * some. */
static const double COST_JITTER = 0.5;

/* An object that is idle this many times longer than would cover its holding cost might as well be
 * new. */
static const double GHOST_BREAK_EVENS = 16;

/* Octaves off the holding cost, for the timer of an object that eviction can remove sooner. */
static const double EVICTABLE_DISCOUNT = 2;

enum {
    RANK_SPARE = RANK_COVERS_COST - 1,   /* does not cover its holding cost */
    RANK_TURNOVER = RANK_COVERS_COST + 4 /* earns a timer of one turnover */
};

static double holding_cost_of(const struct policy_settings *settings, double price,
                              const struct policy_event *event)
{
    double cost = greater((double)event->footprint, 1);
    if (settings->target_bhr > 0)
        cost /= greater((double)(event->bytes_asked ? event->bytes_asked : event->body_size), 1);
    double jitter = (double)(event->object >> 32 & UINT8_MAX) / UINT8_MAX - 0.5;
    return price + rough_log2(cost) + COST_JITTER * jitter;
}

static double meet_target(const struct priced_parameters *parameters,
                          const struct utility_table *table, unsigned group, double holding_cost,
                          struct residence *residence)
{
    double timer = utility_timer(table, group, holding_cost);
    if (parameters->discount > 0 && timer < parameters->short_timer)
        timer = lesser(utility_timer(table, group, holding_cost - parameters->discount),
                       parameters->short_timer);
    double margin = utility_at_request(table, group) - holding_cost;
    if (timer > 0)
        residence->rank =
            (uint8_t)clamp(RANK_COVERS_COST + margin, RANK_COVERS_COST, RANK_COUNT - 1);
    return lesser(timer, parameters->longest);
}

/* In a memory that is meant to be full, eviction does the choosing: an object ranks by the timer
 * that it earns, and may outstay that timer while there is room. */
static double share_memory(const struct priced_parameters *parameters,
                           const struct utility_table *table, const struct policy_event *event,
                           unsigned group, double holding_cost, struct residence *residence)
{
    double footprint = (double)event->footprint;
    double earned = utility_timer(table, group, holding_cost);
    /* A large object evicts many others, which takes time to mend however briefly it stays. */
    if (earned == 0 ||
        (footprint > parameters->spare_size && earned < footprint * parameters->refill_time))
        return 0;
    double rank = RANK_TURNOVER + rough_log2(earned / parameters->turnover);
    residence->rank = (uint8_t)clamp(rank, RANK_COVERS_COST, RANK_COUNT - 1);
    return utility_timer(table, group, holding_cost - EVICTABLE_DISCOUNT);
}

void priced_decide(const struct worker_view *worker, const void *own,
                   const struct policy_event *event, struct access *access,
                   struct residence *residence)
{
    const struct policy_settings *settings = &worker->settings;
    const struct priced_parameters *parameters = own;
    const struct utility_table *table = worker->utility;
    unsigned group = access->group =
        history_group(residence->history, access->body_size, parameters->shortest_gap);
    double keep = 0;
    double ghost = settings->max_ttl;
    residence->rank = RANK_SPARE;
    if (table) {
        double holding_cost = holding_cost_of(settings, parameters->price, event);
        ghost = lesser(ghost, GHOST_BREAK_EVENS * rough_exp2(parameters->discount - holding_cost));
        keep = parameters->turnover > 0
                   ? share_memory(parameters, table, event, group, holding_cost, residence)
                   : meet_target(parameters, table, group, holding_cost, residence);
    }
    if ((double)event->footprint <= parameters->spare_size &&
        (keep == 0 || parameters->spare_for_all))
        keep = greater(keep, parameters->spare_timer);
    residence->keep = (float)clamp(keep, settings->min_ttl, settings->max_ttl);
    residence->ghost = (float)ghost;
}
