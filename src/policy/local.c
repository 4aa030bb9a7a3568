/* The hit path. */
#include "policy/local.h"

#include "policy/measure/period.h"
#include "policy/ttl/stages.h"

/* The most that one object counts for at once, in objects of mean size. */
static const double LARGEST_WEIGHT = 16;

/* Objects that look alike have holding costs this many octaves apart, so that a price can keep
 * some. */
static const double COST_JITTER = 0.5;

/* An object that is idle this many times longer than would cover its holding cost might as well be
 * new. */
static const double GHOST_BREAK_EVENS = 16;

/* Octaves off the holding cost, for the timer of an object that eviction can remove sooner. */
static const double EVICTABLE_DISCOUNT = 2;

enum {
    RANK_DEEP = RANK_SHALLOW + 1,
    RANK_SPARE = RANK_DEAR - 1,    /* priced, and does not cover its holding cost */
    RANK_TURNOVER = RANK_DEAR + 4, /* priced, and earns a timer of one turnover */
    POPULAR_AFTER = 8              /* requests */
};

double local_timer(const struct parameters *parameters, double shortfall)
{
    const struct timer_parameters *timer = &parameters->timer;
    return greater(lesser(timer->level + timer->step * shortfall, timer->ceiling),
                   parameters->settings.min_ttl);
}

static void keep_by_timer(const struct parameters *parameters, double timer,
                          const struct access *access, struct residence *residence)
{
    const struct policy_settings *settings = &parameters->settings;
    residence->keep = (float)timer;
    residence->ghost = 0;
    if (settings->kind == POLICY_STAGED) {
        unsigned stage = 1;
        if (access->resident)
            stage = stages_after_hit(settings, timer, residence->rank + 1U, access->idle);
        residence->keep = (float)stages_lifetime(settings, timer, stage);
        residence->rank = stage - 1;
    } else if (settings->kind == POLICY_F_TTL) {
        bool known = access->idle >= 0;
        residence->keep = (float)(known ? timer : timer * parameters->timer.share);
        residence->ghost = (float)lesser(timer, parameters->longest_ghost);
        residence->rank = known ? RANK_DEEP : RANK_SHALLOW;
    } else {
        residence->rank = RANK_DEEP;
    }
}

static double holding_cost_of(const struct parameters *parameters, const struct policy_event *event)
{
    double cost = greater((double)event->footprint, 1);
    if (parameters->settings.target_bhr > 0)
        cost /= greater((double)(event->bytes_asked ? event->bytes_asked : event->body_size), 1);
    double jitter = (double)(event->object >> 32 & UINT8_MAX) / UINT8_MAX - 0.5;
    return parameters->priced.price + rough_log2(cost) + COST_JITTER * jitter;
}

static double meet_target(const struct policy_local *local, unsigned group, double holding_cost,
                          struct residence *residence)
{
    const struct priced_parameters *parameters = &local->parameters.priced;
    double timer = utility_timer(local->utility, group, holding_cost);
    if (parameters->discount > 0 && timer < parameters->short_timer)
        timer = lesser(utility_timer(local->utility, group, holding_cost - parameters->discount),
                       parameters->short_timer);
    double margin = utility_at_request(local->utility, group) - holding_cost;
    if (timer > 0)
        residence->rank = (uint8_t)clamp(RANK_DEAR + margin, RANK_DEAR, RANK_COUNT - 1);
    return lesser(timer, parameters->longest);
}

/* In a memory that is meant to be full, eviction does the choosing: an object ranks by the timer
 * that it earns, and may outstay that timer while there is room. */
static double share_memory(const struct policy_local *local, const struct policy_event *event,
                           unsigned group, double holding_cost, struct residence *residence)
{
    const struct priced_parameters *parameters = &local->parameters.priced;
    double footprint = (double)event->footprint;
    double earned = utility_timer(local->utility, group, holding_cost);
    /* A large object evicts many others, which takes time to mend however briefly it stays. */
    if (earned == 0 ||
        (footprint > parameters->spare_size && earned < footprint * parameters->refill_time))
        return 0;
    double rank = RANK_TURNOVER + rough_log2(earned / parameters->turnover);
    residence->rank = (uint8_t)clamp(rank, RANK_DEAR, RANK_COUNT - 1);
    return utility_timer(local->utility, group, holding_cost - EVICTABLE_DISCOUNT);
}

static void keep_by_price(const struct policy_local *local, const struct policy_event *event,
                          unsigned group, struct residence *residence)
{
    const struct policy_settings *settings = &local->parameters.settings;
    const struct priced_parameters *parameters = &local->parameters.priced;
    double keep = 0;
    double ghost = local->parameters.longest_ghost;
    residence->rank = RANK_SPARE;
    if (local->utility) {
        double holding_cost = holding_cost_of(&local->parameters, event);
        ghost = lesser(ghost, GHOST_BREAK_EVENS * rough_exp2(parameters->discount - holding_cost));
        keep = parameters->turnover > 0 ? share_memory(local, event, group, holding_cost, residence)
                                        : meet_target(local, group, holding_cost, residence);
    }
    if ((double)event->footprint <= parameters->spare_size &&
        (keep == 0 || parameters->spare_for_all))
        keep = greater(keep, parameters->spare_timer);
    residence->keep = (float)clamp(keep, settings->min_ttl, settings->max_ttl);
    residence->ghost = (float)ghost;
}

static void count_request(struct request_sums *sums, const struct policy_event *event)
{
    double asked = (double)event->bytes_asked;
    sums->requests++;
    sums->bytes_asked += asked;
    sums->body_size += (double)event->body_size;
    sums->overhead += greater((double)event->footprint - (double)event->body_size, 0);
    if (event->found == FOUND_OBJECT) {
        sums->resident++;
        sums->hits += event->hit;
        sums->bytes_resident += asked;
        sums->bytes_hit += event->bytes_hit ? asked : 0;
    } else {
        sums->bytes_fetched += (double)event->body_size;
    }
}

static void count_shortfall(struct request_sums *sums, const struct parameters *parameters,
                            const struct access *access)
{
    double error = target_ratio(&parameters->settings) - access->hit;
    double value = access->value;
    if (parameters->settings.step == STEP_AUTOMATIC && parameters->mean_value > 0)
        value = lesser(value, LARGEST_WEIGHT * parameters->mean_value);
    sums->shortfall += error * value;
    if (access->value < OUTLIER_FACTOR * parameters->mean_value)
        sums->deferred += error * (access->value - value);
}

static void count_timers(struct request_sums *sums, const struct access *access, double keep,
                         double had_left)
{
    bool first = access->idle < 0;
    sums->commitments += access->body_size * (keep - had_left);
    sums->firsts += first;
    *(first ? &sums->first_keeps : &sums->later_keeps) += keep;
}

void policy_request(struct policy_local *local, const struct policy_event *event,
                    struct residence *residence, double now)
{
    const struct parameters *parameters = &local->parameters;
    struct batch *batch = &local->batch;
    bool by_bytes = parameters->settings.target_bhr > 0;
    double idle = greater(now - residence->last_request, 0);
    double had_left = event->found == FOUND_OBJECT ? greater(residence->keep - idle, 0) : 0;
    struct access *access = &batch->accesses[batch->access_count];
    *access = (struct access){
        .object = event->object,
        .time = now,
        .idle = event->found == FOUND_NOTHING ? -1 : (float)idle,
        .body_size = (float)event->body_size,
        .value = by_bytes ? (float)event->bytes_asked : 1,
        .group = GROUP_BY_GAP,
        .resident = event->found == FOUND_OBJECT,
        .hit = by_bytes ? event->bytes_hit : event->hit,
        .popular = history_count(residence->history) >= POPULAR_AFTER,
    };
    count_request(&batch->sums, event);
    count_shortfall(&batch->sums, parameters, access);

    residence->last_request = now;
    residence->history = history_add(residence->history, idle);
    if (parameters->settings.kind == POLICY_PRICED) {
        access->group =
            history_group(residence->history, access->body_size, parameters->priced.shortest_gap);
        keep_by_price(local, event, access->group, residence);
    } else {
        keep_by_timer(parameters, local_timer(parameters, batch->sums.shortfall), access,
                      residence);
    }
    count_timers(&batch->sums, access, residence->keep, had_left);
    batch->latest = now;
    batch->access_count += batch->access_count < BATCH_ACCESSES;
}

bool policy_should_fold(const struct policy_local *local)
{
    return local->batch.sums.requests >= local->parameters.batch_size;
}
