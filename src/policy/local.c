/* The hit path. */
#include "policy/policy.h"
#include "policy/state.h"

/* The most that one object counts for at once, in objects of mean size. */
static const double LARGEST_WEIGHT = 16;

enum {
    POPULAR_AFTER = 8 /* requests */
};

/* Whether the policy's own timer would have kept it, be it spare by now or evicted before its time.
 * Steering by this, a timer is the same however much memory there is. */
static bool is_on_timer(const struct policy_settings *settings, enum found found,
                        const struct residence *residence, double idle)
{
    if (!is_steered(settings))
        return found == FOUND_OBJECT;
    if (residence->rank == RANK_UNRESERVED)
        return found == FOUND_OBJECT && !has_floor(settings);
    return found != FOUND_NOTHING && idle <= residence->keep;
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

static void count_shortfall(struct request_sums *sums, const struct worker_view *view,
                            const struct access *access)
{
    double target = target_ratio(&view->settings), error = target - access->timer_hit;
    double value = access->value;
    if (view->settings.step == STEP_AUTOMATIC && view->mean_value > 0)
        value = lesser(value, LARGEST_WEIGHT * view->mean_value);
    sums->shortfall += error * value;
    if (access->value < OUTLIER_FACTOR * view->mean_value) {
        sums->deferred += error * (access->value - value);
        sums->true_shortfall += (target - access->hit) * access->value;
    }
    sums->on_timer += access->on_timer ? access->value : 0;
}

static void count_timers(struct request_sums *sums, const struct access *access, double keep,
                         double had_left)
{
    bool first = access->idle < 0;
    sums->commitments += access->body_size * (keep - had_left);
    sums->firsts += first;
    *(first ? &sums->first_keeps : &sums->later_keeps) += keep;
}

static void describe(struct access *access, const struct worker_view *view,
                     const struct policy_event *event, const struct residence *residence,
                     double now)
{
    bool by_bytes = target_measure(&view->settings) == BY_BYTES;
    bool hit = by_bytes ? event->bytes_hit : event->hit;
    double idle = greater(now - residence->last_request, 0);
    bool on_timer = is_on_timer(&view->settings, event->found, residence, idle);
    *access = (struct access){
        .object = event->object,
        .time = now,
        .idle = event->found == FOUND_NOTHING ? -1 : (float)idle,
        .body_size = (float)event->body_size,
        .value = by_bytes ? (float)event->bytes_asked : 1,
        .resident = event->found == FOUND_OBJECT,
        .hit = hit,
        .on_timer = on_timer,
        .timer_hit = event->found == FOUND_OBJECT ? hit && on_timer : hit || on_timer,
        .popular = history_count(residence->history) >= POPULAR_AFTER,
    };
}

static void renew(struct policy_local *local, const struct policy_event *event,
                  struct access *access, struct residence *residence)
{
    const struct worker_view *view = &local->view;
    residence->history = history_add(residence->history, greater(access->idle, 0));
    residence->last_request = access->time;
    access->group = history_group(residence->history, access->body_size, view->shortest_gap);
    local->ops->decide(view, &local->own, event, access, residence);
    residence->ghost = (float)greater(residence->ghost, view->least_ghost);
    if (view->keeps_all)
        residence->rank = RANK_UNRESERVED;
}

void policy_request(struct policy_local *local, const struct policy_event *event,
                    struct residence *residence, double now)
{
    struct worker_view *view = &local->view;
    struct batch *batch = &view->batch;
    struct access *access = &batch->accesses[batch->access_count];
    describe(access, view, event, residence, now);
    double had_left = access->on_timer ? greater(residence->keep - access->idle, 0) : 0;
    bool is_excess = target_ratio(&view->settings) > 0 &&
                     crowd_is_excess(&local->crowd, event->object) && access->timer_hit;
    if (is_excess || event->origin_failing) {
        batch->sums.excess_hits += is_excess && !event->origin_failing;
        renew(local, event, access, residence);
        return;
    }
    count_request(&batch->sums, event);
    count_shortfall(&batch->sums, view, access);
    renew(local, event, access, residence);
    count_timers(&batch->sums, access, residence->keep, had_left);
    batch->latest = now;
    batch->access_count += batch->access_count < BATCH_ACCESSES;
}

bool policy_should_fold(const struct policy_local *local)
{
    const struct request_sums *sums = &local->view.batch.sums;
    return sums->requests + sums->excess_hits >= local->batch_size;
}
