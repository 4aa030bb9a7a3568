/* Staged timers, R_k (Berger, Henningsen, Ciucu and Schmitt): a hit moves an object up a stage and
 * an expiry moves it down, and each stage's timer is ten times the last. Stages count from 1. Any
 * thread. */
#ifndef TTLPROXY_POLICY_TTL_STAGES_H
#define TTLPROXY_POLICY_TTL_STAGES_H

#include "policy/settings.h"

enum {
    STAGES_MAX = 15
};

unsigned stages_count(const struct policy_settings *settings);

/* Seconds from entering `stage` until an idle object leaves, when stage 1's timer is `first`. */
double stages_lifetime(const struct policy_settings *settings, double first, unsigned stage);

/* Where a hit puts an object that entered `stage` `idle` seconds ago. */
unsigned stages_after_hit(const struct policy_settings *settings, double first, unsigned stage,
                          double idle);

#endif
