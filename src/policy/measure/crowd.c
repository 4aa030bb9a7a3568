#include "policy/measure/crowd.h"

#include "policy/scale.h"

/* Counts cover about a window of requests, and fade in steps. */
enum {
    WINDOW = 256,
    STEP = 32
};

/* A key counts in full up to the first share of the requests, and not at all from the second. */
static const double FULL_SHARE = 0.25;
static const double NO_SHARE = 0.45;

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
    for (unsigned i = 0; i < CROWD_CANDIDATES; i++) {
        crowd->counts[i] *= 1 - (float)STEP / WINDOW;
        crowd->witnessed[i] *= 1 - (float)STEP / WINDOW;
    }
    crowd->unfaded = 0;
}

bool crowd_is_excess(struct crowd *crowd, uint64_t object)
{
    if (++crowd->unfaded == STEP)
        fade(crowd);
    unsigned place = place_of(crowd, (uint32_t)object);
    crowd->counts[place]++;
    double share = ++crowd->witnessed[place] / WINDOW;
    if (share <= FULL_SHARE)
        return false;
    crowd->owed += (float)lesser((share - FULL_SHARE) / (NO_SHARE - FULL_SHARE), 1);
    bool excess = crowd->owed >= 1;
    crowd->owed -= excess;
    return excess;
}
