#include "policy/measure/reuse_histogram.h"

void reuse_histogram_pass(struct reuse_histogram *histogram, double from, double to, double size)
{
    for (int octave = (int)from; from < to; octave++) {
        double part = lesser(to, octave + 1) - from;
        histogram->passed[BY_OBJECTS][octave] += (float)part;
        histogram->passed[BY_BYTES][octave] += (float)(part * size);
        from = octave + 1;
    }
}

void reuse_histogram_end(struct reuse_histogram *histogram, double from, double to, double size)
{
    int octave = (int)to;
    reuse_histogram_pass(histogram, from, octave + 1, size);
    histogram->ended[BY_OBJECTS][octave] += 1;
    histogram->ended[BY_BYTES][octave] += (float)size;
}

void reuse_histogram_merge(struct reuse_histogram *sum, const struct reuse_histogram *part)
{
    for (int measure = 0; measure < MEASURES; measure++) {
        for (int octave = 0; octave < OCTAVES; octave++) {
            sum->passed[measure][octave] += part->passed[measure][octave];
            sum->ended[measure][octave] += part->ended[measure][octave];
        }
    }
}

void reuse_histogram_forget(struct reuse_histogram *histogram, const float kept[OCTAVES])
{
    for (int measure = 0; measure < MEASURES; measure++) {
        for (int octave = 0; octave < OCTAVES; octave++) {
            histogram->passed[measure][octave] *= kept[octave];
            histogram->ended[measure][octave] *= kept[octave];
        }
    }
}

void timer_curve_from_hazards(struct timer_curve *curve, const float hazards[OCTAVES])
{
    curve->hits[0] = curve->held[0] = 0;
    for (int octave = 0; octave < OCTAVES; octave++) {
        double idle = 1 - curve->hits[octave];
        double ends = idle * hazards[octave];
        curve->hits[octave + 1] = curve->hits[octave] + ends;
        curve->held[octave + 1] =
            curve->held[octave] + (idle - ends * 0.6) * octave_seconds(octave);
    }
}

void timer_curve_from_histogram(struct timer_curve *curve, const struct reuse_histogram *histogram,
                                enum measure measure)
{
    float hazards[OCTAVES];
    for (int octave = 0; octave < OCTAVES; octave++) {
        /* One more interval that did not end keeps a lone end from reading as a certainty. */
        double passed = histogram->passed[measure][octave];
        passed += quotient(passed, histogram->passed[BY_OBJECTS][octave]);
        hazards[octave] = (float)lesser(quotient(histogram->ended[measure][octave], passed), 1);
    }
    timer_curve_from_hazards(curve, hazards);
}

double timer_curve_at(const double column[OCTAVES + 1], double octave)
{
    return interpolate(column, OCTAVES + 1, octave);
}

double timer_curve_reaching(const struct timer_curve *curve, double hits)
{
    for (int octave = 0; octave < OCTAVES; octave++) {
        const double *at = &curve->hits[octave];
        if (at[1] >= hits)
            return octave + greater(quotient(hits - at[0], at[1] - at[0]), 0);
    }
    return OCTAVES;
}
