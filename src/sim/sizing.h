/* Finds the capacity, timer or price for a policy that cannot steer itself to a target, and
 * the least memory for any policy. One thread for each `sizer`. */
#ifndef TTLPROXY_SIM_SIZING_H
#define TTLPROXY_SIM_SIZING_H

#include "sim/replay.h"

/* Remembers its trials, so that further targets of one kind for the same setup take fewer. Starts
 * zeroed; the owner frees trials.items. */
struct sizer {
    struct array trials;
    size_t count;
};

/* Whether `setup` needs a stored trace, and for SIZING_PRICE its `future`. */
bool sizing_looks_ahead(const struct setup *setup);

/* Sets the memory, timer or price in `setup`. If nothing meets the target it sets the most that can
 * be of use, and returns false. */
bool sizing_apply(struct sizer *sizer, struct trace *trace, struct setup *setup);

/* Likewise sets the least memory in which all types together reach `goal`, whatever their own
 * targets. The trace is stored. Not for SIZING_CHE. */
bool sizing_least_memory(struct trace *trace, struct setup *setup, struct target goal);

#endif
