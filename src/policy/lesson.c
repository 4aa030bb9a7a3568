/* The costly part of learning: every so many requests, draw conclusions from the survey. */
#include <math.h>

#include "policy/state.h"

/* Lessons are this share of the requests so far apart, within bounds. */
static const double SPACING = 1.0 / 16;
static const double CLOSEST = 16;
static const double FARTHEST = 8192;

/* Evidence fades over this many requests. */
static const double MEMORY = 500000;

/* The survey's watches may take this share of the type's size, and always this many bytes. */
static const double WATCH_SHARE = 1.0 / 64;
static const double WATCH_BYTES = 48 * 1024;

/* Reuse that would add less than this to the hit ratio is not worth waiting for. */
static const double NEGLIGIBLE = 0.002;

static double longest_reuse(const struct policy *policy)
{
    struct reuse total;
    struct outlook outlook;
    survey_total(&policy->survey, &total);
    outlook_from_reuse(&outlook, &total, policy->settings.target_bhr > 0 ? BY_BYTES : BY_OBJECTS);
    int octave = 0;
    while (outlook.hits[octave] < outlook.hits[OCTAVES] - NEGLIGIBLE)
        octave++;
    return octave_seconds(octave + 0.5);
}

void policy_learn(struct policy *policy, double now)
{
    (void)now;
    if (policy->unstudied < clamp(SPACING * policy->survey.requests, CLOSEST, FARTHEST))
        return;
    double budget = greater(WATCH_SHARE * (double)policy->pressure.size, WATCH_BYTES);
    survey_sweep(&policy->survey, policy->latest, exp(-policy->unstudied / MEMORY), budget);
    policy->unstudied = 0;
    policy->survey_bytes = survey_memory(&policy->survey);
    policy->learnt.longest_reuse = longest_reuse(policy);
}
