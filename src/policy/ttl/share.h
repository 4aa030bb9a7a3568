/* f-TTL's shallow timer, as a share of the deep one. Plain data. */
#ifndef TTLPROXY_POLICY_TTL_SHARE_H
#define TTLPROXY_POLICY_TTL_SHARE_H

#include "policy/ttl/timer.h"

struct share {
    double value;
    double cheapest; /* the share that needs the least memory, as far as is known */
    double unspent;  /* byte-seconds that the size target granted and the type did not use */
};

/* Before anything is measured. */
#define SHARE_AT_FIRST ((struct share){.value = 0.1, .cheapest = 0.1})

/* Takes a new estimate of the cheapest share, which applies unless the share is being steered. */
void share_learn(struct share *share, const struct policy_settings *settings, double cheapest);

/* Raises the share while the type is under its size target, and lowers it while over. */
void share_follow_size(struct share *share, const struct period *period, const struct timer *timer);

/* The paper's Γ: the share, raised to 1 as the timer nears its ceiling, so that filtering never
 * costs the hit ratio. */
double share_in_force(const struct share *share, const struct timer *timer);

#endif
