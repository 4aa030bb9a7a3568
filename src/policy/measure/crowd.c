#include "policy/measure/crowd.h"

#include "policy/scale.h"

/* Counts cover about a window of requests, and fade in steps. */
enum {
    WINDOW = 256,
    STEP = 32
};

/* Some traffic always has one key far ahead, and that is no crowd. A key counts in full up to a
 * margin above the usual share of the most popular one, within bounds; and a ramp further on, not
 * at all. */
static const double USUAL_REQUESTS = 200000;
static const double MARGIN = 0.1;
static const double LEAST_FULL_SHARE = 0.25;
static const double MOST_FULL_SHARE = 0.6;
static const double RAMP = 0.2;

static double part_in_excess(const struct crowd *crowd, double share)
{
    double full = clamp(crowd->usual_share + MARGIN, LEAST_FULL_SHARE, MOST_FULL_SHARE);
    return clamp((share - full) / RAMP, 0, 1);
}

/* A crowd's own requests do not make it usual. */
static void learn_usual_share(struct crowd *crowd, double share)
{
    double counted = STEP * (1 - share * part_in_excess(crowd, share));
    crowd->usual_over = (float)lesser(crowd->usual_over + counted, USUAL_REQUESTS);
    crowd->usual_share += (float)((lesser(share, MOST_FULL_SHARE) - crowd->usual_share) * counted /
                                  crowd->usual_over);
}

static unsigned place_of(struct crowd *crowd, uint32_t key)
{
    unsigned least = 0;
    for (unsigned i = 0; i < CROWD_CANDIDATES; i++) {
        if (crowd->keys[i] == key)
            return i;
        least = crowd->counts[i] < crowd->counts[least] ? i : least;
    }
    crowd->keys[least] = key;
    crowd->witnessed[least] = 0;
    return least;
}

static void fade(struct crowd *crowd)
{
    double most = 0;
    for (unsigned i = 0; i < CROWD_CANDIDATES; i++) {
        most = greater(most, crowd->witnessed[i]);
        crowd->counts[i] *= 1 - (float)STEP / WINDOW;
        crowd->witnessed[i] *= 1 - (float)STEP / WINDOW;
    }
    learn_usual_share(crowd, lesser(most / WINDOW, 0.99));
    crowd->unfaded = 0;
}

bool crowd_is_excess(struct crowd *crowd, uint64_t object)
{
    if (++crowd->unfaded == STEP)
        fade(crowd);
    unsigned place = place_of(crowd, (uint32_t)object);
    crowd->counts[place]++;
    double share = ++crowd->witnessed[place] / WINDOW;
    if (share <= LEAST_FULL_SHARE)
        return false;
    crowd->owed += (float)part_in_excess(crowd, share);
    bool excess = crowd->owed >= 1;
    crowd->owed -= excess;
    return excess;
}
