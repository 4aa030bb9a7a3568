/* The hit path. */
#include "policy/policy.h"
#include "policy/state.h"

/* The most that one object counts for at once, in objects of mean size. */
static const double LARGEST_WEIGHT = 16;

enum {
    POPULAR_AFTER = 8 /* requests */
};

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
    double error = target_ratio(&view->settings) - access->hit;
    double value = access->value;
    if (view->settings.step == STEP_AUTOMATIC && view->mean_value > 0)
        value = lesser(value, LARGEST_WEIGHT * view->mean_value);
    sums->shortfall += error * value;
    if (access->value < OUTLIER_FACTOR * view->mean_value)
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
    struct worker_view *view = &local->view;
    struct batch *batch = &view->batch;
    bool by_bytes = view->settings.target_bhr > 0;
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
    count_shortfall(&batch->sums, view, access);

    residence->last_request = now;
    residence->history = history_add(residence->history, idle);
    local->ops->decide(view, &local->own, event, access, residence);
    count_timers(&batch->sums, access, residence->keep, had_left);
    batch->latest = now;
    batch->access_count += batch->access_count < BATCH_ACCESSES;
}

bool policy_should_fold(const struct policy_local *local)
{
    return local->view.batch.sums.requests >= local->batch_size;
}
