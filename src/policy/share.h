/* f-TTL's shallow timer, as a share of the deep one. Plain data. */
#ifndef TTLPROXY_POLICY_SHARE_H
#define TTLPROXY_POLICY_SHARE_H

#include "policy/timer.h"

struct share {
    double value;
    double unspent; /* byte-seconds that the size target granted and the type did not use */
};

/* Before anything is measured. */
#define SHARE_AT_FIRST ((struct share){.value = 0.1})

/* Raises the share while the type is under its size target, and lowers it while over. */
void share_follow_size(struct share *share, const struct period *period, const struct timer *timer);

/* The paper's Γ: the share, raised to 1 as the timer nears its ceiling, so that filtering never
 * costs the hit ratio. */
double share_in_force(const struct share *share, const struct timer *timer);

#endif
