#include "policy/measure/hazard.h"

/* A correction leans on the estimate before it as if that had been right this many times. */
static const double PRIOR_ENDS = 10;

static const double HIGHEST_HAZARD = 0.95;

/* Octaves further than this from an object's mean gap are corrected together. */
enum {
    NEAR = 10
};

/* The sets of cells that share a correction, from the widest. */
enum pooling {
    POOL_TIER,
    POOL_IDLE_TIME,
    POOL_IDLE_TIME_OVER_GAP,
    POOLINGS
};

static int pool_of(enum pooling pooling, int group, int octave)
{
    int tier = group / OCTAVES;
    int place = group % OCTAVES;
    if (pooling == POOL_TIER)
        return tier;
    if (pooling == POOL_IDLE_TIME)
        return (tier > 0) * OCTAVES + octave;
    return tier * OCTAVES + (tier > 0 ? (int)clamp(octave - place + NEAR, 0, 2 * NEAR) : place);
}

/* Poisson requests at a rate that the history only roughly gives, and a little of everything. */
static double prior_hazard(int group, int octave, double type_gap)
{
    double width = octave_seconds(octave);
    double background = width >= type_gap / 4 ? 0.05 : 0.002;
    int tier = group / OCTAVES;
    if (tier == 0)
        return background;
    double gaps = lesser(1 << (tier - 1), 4);
    double gap = octave_seconds(group % OCTAVES + 0.5) + type_gap;
    double expected = gaps * width / (gaps * gap + 1.5 * width);
    return lesser(background / 4 + expected / (1 + expected), 0.6);
}

struct evidence {
    double seen;
    double expected;
};

static void weigh(struct evidence *evidence, const struct reuse_histogram *histogram, int octave,
                  double hazard)
{
    evidence->seen += histogram->ended[BY_OBJECTS][octave];
    evidence->expected += histogram->passed[BY_OBJECTS][octave] * hazard;
}

static void correct(float *hazard, struct evidence evidence)
{
    double factor = (evidence.seen + PRIOR_ENDS) / (evidence.expected + PRIOR_ENDS);
    *hazard = (float)lesser(*hazard * factor, HIGHEST_HAZARD);
}

static void correct_pools(struct hazard_estimate *estimate, const struct sampler *sampler,
                          enum pooling pooling)
{
    struct evidence pools[GROUPS] = {0};
    for (int group = 0; group < GROUPS; group++) {
        for (int octave = 0; sampler->groups[group] && octave < OCTAVES; octave++) {
            weigh(&pools[pool_of(pooling, group, octave)], &sampler->groups[group]->histogram,
                  octave, estimate->hazards[group][octave]);
        }
    }
    for (int group = 0; group < GROUPS; group++) {
        for (int octave = 0; estimate->covered[group] && octave < OCTAVES; octave++)
            correct(&estimate->hazards[group][octave], pools[pool_of(pooling, group, octave)]);
    }
}

static void correct_cells(float hazards[OCTAVES], const struct reuse_histogram *histogram)
{
    for (int octave = 0; octave < OCTAVES; octave++) {
        struct evidence own = {0};
        weigh(&own, histogram, octave, hazards[octave]);
        correct(&hazards[octave], own);
    }
}

/* Every tier is covered from the shortest gap seen in any to the longest, and one more. */
static void choose_groups(struct hazard_estimate *estimate, const struct sampler *sampler,
                          double gap)
{
    int lowest = (int)octave_of(gap);
    int highest = lowest;
    for (int group = OCTAVES; group < GROUPS; group++) {
        if (sampler->groups[group]) {
            lowest = (int)lesser(lowest, group % OCTAVES);
            highest = (int)greater(highest, group % OCTAVES);
        }
    }
    for (int group = 0; group < GROUPS; group++) {
        int place = group % OCTAVES;
        estimate->covered[group] =
            sampler->groups[group] ||
            (group < OCTAVES ? place < SIZE_PLACES : place >= lowest && place <= highest + 1);
    }
}

void hazard_estimate_make(struct hazard_estimate *estimate, const struct sampler *sampler,
                          double gap)
{
    choose_groups(estimate, sampler, gap);
    for (int group = 0; group < GROUPS; group++) {
        for (int octave = 0; estimate->covered[group] && octave < OCTAVES; octave++)
            estimate->hazards[group][octave] = (float)prior_hazard(group, octave, gap);
    }
    for (enum pooling pooling = 0; pooling < POOLINGS; pooling++)
        correct_pools(estimate, sampler, pooling);
    for (int group = 0; group < GROUPS; group++) {
        if (sampler->groups[group])
            correct_cells(estimate->hazards[group], &sampler->groups[group]->histogram);
    }
}
