/* What is remembered of an object: how many requests it has had, and the mean gap between them.
 * Priced timers sort objects into groups by it. Any thread. */
#ifndef TTLPROXY_POLICY_MEASURE_HISTORY_H
#define TTLPROXY_POLICY_MEASURE_HISTORY_H

#include "policy/scale.h"
#include "policy/values.h"

/* Tiers stand for 1, 2, 3–4, 5–8, 9–16 and more requests. Within a tier, an object's place is the
 * octave of its mean gap; in tier 0, which has no gap yet, it goes by size. */
enum {
    TIERS = 6,
    SIZE_PLACES = 5,
    GROUPS = TIERS * OCTAVES,
    /* The count saturates here, and the mean gap covers about as many requests. */
    HISTORY_LENGTH = 17,
    HISTORY_GAP_SHIFT = 8,
    HISTORY_GAP_STEPS = 1 << 16 /* in an octave */
};

static inline unsigned history_count(struct history history)
{
    return history.bits & ((1U << HISTORY_GAP_SHIFT) - 1);
}

static inline double history_gap_octave(struct history history)
{
    return (double)(history.bits >> HISTORY_GAP_SHIFT) / HISTORY_GAP_STEPS;
}

/* One more request, `idle` seconds after the last. */
static inline struct history history_add(struct history history, double idle)
{
    unsigned count = history_count(history);
    if (count == 0)
        return (struct history){1};
    double gap = octave_seconds(history_gap_octave(history));
    gap += (idle - gap) / count;
    uint32_t steps = (uint32_t)(octave_of(gap) * HISTORY_GAP_STEPS);
    return (struct history){steps << HISTORY_GAP_SHIFT | (count + (count < HISTORY_LENGTH))};
}

/* Gaps below the octave `shortest` are not told apart. */
static inline unsigned history_group(struct history history, double size, int shortest)
{
    unsigned count = history_count(history);
    if (count <= 1)
        return (unsigned)clamp((rough_log2(size) - 9) / 3, 0, SIZE_PLACES - 1);
    unsigned tier = (unsigned)lesser(rough_log2(count - 1) + 1, TIERS - 1);
    return tier * OCTAVES + (unsigned)clamp(history_gap_octave(history), shortest, OCTAVES - 1);
}

#endif
