#include "policy/measure/reuse_histogram.h"

void reuse_pass(struct reuse *reuse, double from, double to, double size)
{
    for (int octave = (int)from; from < to; octave++) {
        double part = lesser(to, octave + 1) - from;
        reuse->passed[BY_OBJECTS][octave] += (float)part;
        reuse->passed[BY_BYTES][octave] += (float)(part * size);
        from = octave + 1;
    }
}

void reuse_end(struct reuse *reuse, double from, double to, double size)
{
    int octave = (int)to;
    reuse_pass(reuse, from, octave + 1, size);
    reuse->ended[BY_OBJECTS][octave] += 1;
    reuse->ended[BY_BYTES][octave] += (float)size;
}

void reuse_merge(struct reuse *sum, const struct reuse *part)
{
    for (int measure = 0; measure < MEASURES; measure++) {
        for (int octave = 0; octave < OCTAVES; octave++) {
            sum->passed[measure][octave] += part->passed[measure][octave];
            sum->ended[measure][octave] += part->ended[measure][octave];
        }
    }
}

void reuse_forget(struct reuse *reuse, const float kept[OCTAVES])
{
    for (int measure = 0; measure < MEASURES; measure++) {
        for (int octave = 0; octave < OCTAVES; octave++) {
            reuse->passed[measure][octave] *= kept[octave];
            reuse->ended[measure][octave] *= kept[octave];
        }
    }
}

void outlook_from_hazards(struct outlook *outlook, const float hazards[OCTAVES])
{
    outlook->hits[0] = outlook->held[0] = 0;
    for (int octave = 0; octave < OCTAVES; octave++) {
        double idle = 1 - outlook->hits[octave];
        double ends = idle * hazards[octave];
        outlook->hits[octave + 1] = outlook->hits[octave] + ends;
        outlook->held[octave + 1] =
            outlook->held[octave] + (idle - ends * 0.6) * octave_seconds(octave);
    }
}

void outlook_from_reuse(struct outlook *outlook, const struct reuse *reuse, enum measure measure)
{
    float hazards[OCTAVES];
    for (int octave = 0; octave < OCTAVES; octave++) {
        /* One more interval that did not end keeps a lone end from reading as a certainty. */
        double passed = reuse->passed[measure][octave];
        passed += quotient(passed, reuse->passed[BY_OBJECTS][octave]);
        hazards[octave] = (float)lesser(quotient(reuse->ended[measure][octave], passed), 1);
    }
    outlook_from_hazards(outlook, hazards);
}

double outlook_at(const double column[OCTAVES + 1], double octave)
{
    return interpolate(column, OCTAVES + 1, octave);
}

double outlook_reaching(const struct outlook *outlook, double hits)
{
    for (int octave = 0; octave < OCTAVES; octave++) {
        const double *at = &outlook->hits[octave];
        if (at[1] >= hits)
            return octave + greater(quotient(hits - at[0], at[1] - at[0]), 0);
    }
    return OCTAVES;
}
