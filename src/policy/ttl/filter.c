#include "policy/ttl/filter.h"

#include <math.h>

/* A smaller share needs a longer timer, which is slower to settle; it must save this much more. */
static const double WORTHWHILE = 0.96;

/* Start from one timer for all, and take away what the objects in `filtered` would have had between
 * the two timers. */
static void predict_at(struct outlook *outcome, int deep, const struct outlook *all,
                       const struct outlook *filtered, struct filter filter)
{
    double share = 1 - outlook_at(all->hits, deep - filter.promotion);
    double shallow = deep - filter.shallow;
    double hits = filtered->hits[deep] - outlook_at(filtered->hits, shallow);
    double held = filtered->held[deep] - outlook_at(filtered->held, shallow);
    outcome->hits[deep] = greater(all->hits[deep] - share * hits, outlook_at(all->hits, shallow));
    outcome->held[deep] = greater(all->held[deep] - share * held, outlook_at(all->held, shallow));
}

void filter_predict(const struct survey *survey, const struct filter *filters,
                    struct filter_outcome *outcomes, int count)
{
    struct reuse pool;
    struct outlook all[MEASURES];
    survey_total(survey, &pool);
    for (enum measure measure = 0; measure < MEASURES; measure++)
        outlook_from_reuse(&all[measure], &pool, measure);

    pool = (struct reuse){0};
    struct outlook filtered[MEASURES] = {0};
    int pooled = GROUP_UNSEEN + 1;
    for (int deep = OCTAVES; deep >= 0; deep--) {
        while (pooled > 0 && pooled > deep - filters[0].promotion) {
            if (!survey->groups[--pooled])
                continue;
            reuse_merge(&pool, &survey->groups[pooled]->reuse);
            for (enum measure measure = 0; measure < MEASURES; measure++)
                outlook_from_reuse(&filtered[measure], &pool, measure);
        }
        for (int i = 0; i < count; i++) {
            for (enum measure measure = 0; measure < MEASURES; measure++) {
                predict_at(&outcomes[i].outlooks[measure], deep, &all[measure], &filtered[measure],
                           filters[i]);
            }
        }
    }
}

void filter_predict_shares(const struct survey *survey,
                           struct filter_outcome outcomes[FILTER_SHARES])
{
    struct filter filters[FILTER_SHARES];
    for (int i = 0; i < FILTER_SHARES; i++)
        filters[i] = (struct filter){.shallow = i};
    filter_predict(survey, filters, outcomes, FILTER_SHARES);
}

int filter_cheapest(const struct filter_outcome outcomes[FILTER_SHARES], enum measure measure,
                    double ratio)
{
    int cheapest = 0;
    double least = INFINITY;
    for (int i = 0; i < FILTER_SHARES; i++) {
        double octave = outlook_reaching(&outcomes[i].outlooks[measure], ratio);
        if (octave >= OCTAVES)
            break;
        double held = outlook_at(outcomes[i].outlooks[BY_BYTES].held, octave);
        if (held < WORTHWHILE * least) {
            least = held;
            cheapest = i;
        }
    }
    return cheapest;
}
