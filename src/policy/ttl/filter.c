#include "policy/ttl/filter.h"

#include <math.h>

/* A smaller share needs a longer timer, which is slower to settle; it must save this much more. */
static const double WORTHWHILE = 0.96;

/* Nearer to its ceiling than this, the timer raises the share, whatever was chosen. */
static const double CLEAR_OF_CEILING = 0.7;

/* Start from one timer for all, and take away what the objects in `filtered` would have had between
 * the two timers. */
static void predict_at(struct timer_curve *outcome, int deep, const struct timer_curve *all,
                       const struct timer_curve *filtered, struct filter filter)
{
    double share = 1 - timer_curve_at(all->hits, deep - filter.promotion);
    double shallow = deep - filter.shallow;
    double hits = filtered->hits[deep] - timer_curve_at(filtered->hits, shallow);
    double held = filtered->held[deep] - timer_curve_at(filtered->held, shallow);
    outcome->hits[deep] =
        greater(all->hits[deep] - share * hits, timer_curve_at(all->hits, shallow));
    outcome->held[deep] =
        greater(all->held[deep] - share * held, timer_curve_at(all->held, shallow));
}

void filter_predict(const struct sampler *sampler, const struct filter *filters,
                    struct filter_outcome *outcomes, int count)
{
    struct timer_curve all[MEASURES];
    for (enum measure measure = 0; measure < MEASURES; measure++)
        sampler_timer_curve(sampler, measure, &all[measure]);

    double mean_size =
        quotient(sampler_requests(sampler, BY_BYTES), sampler_requests(sampler, BY_OBJECTS));
    for (int i = 0; i < count; i++)
        outcomes[i].mean_size = mean_size;

    struct reuse_histogram pool = {0};
    struct timer_curve filtered[MEASURES] = {0};
    int pooled = GAP_UNSEEN + 1;
    for (int deep = OCTAVES; deep >= 0; deep--) {
        while (pooled > 0 && pooled > deep - filters[0].promotion) {
            const struct group *group = sampler->groups[GAP_GROUPS + --pooled];
            if (!group)
                continue;
            reuse_histogram_merge(&pool, &group->histogram);
            for (enum measure measure = 0; measure < MEASURES; measure++)
                timer_curve_from_histogram(&filtered[measure], &pool, measure);
        }
        for (int i = 0; i < count; i++) {
            for (enum measure measure = 0; measure < MEASURES; measure++) {
                predict_at(&outcomes[i].curves[measure], deep, &all[measure], &filtered[measure],
                           filters[i]);
            }
        }
    }
}

void filter_predict_shares(const struct sampler *sampler,
                           struct filter_outcome outcomes[FILTER_SHARES])
{
    struct filter filters[FILTER_SHARES];
    for (int i = 0; i < FILTER_SHARES; i++)
        filters[i] = (struct filter){.shallow = i};
    filter_predict(sampler, filters, outcomes, FILTER_SHARES);
}

int filter_cheapest(const struct filter_outcome outcomes[FILTER_SHARES], enum measure measure,
                    double ratio, double max_ttl)
{
    int cheapest = 0;
    double least = INFINITY;
    for (int i = 0; i < FILTER_SHARES; i++) {
        double octave = timer_curve_reaching(&outcomes[i].curves[measure], ratio);
        if (octave >= octave_of(CLEAR_OF_CEILING * max_ttl))
            break;
        double held = timer_curve_at(outcomes[i].curves[BY_BYTES].held, octave);
        if (held < WORTHWHILE * least) {
            least = held;
            cheapest = i;
        }
    }
    return cheapest;
}
