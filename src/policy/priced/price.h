/* The price of memory for a priced type with a target; see utility.h for its unit. The price
 * curve predicts the price that should meet the target, and the running shortfall corrects it.
 * Plain data, which starts zeroed. */
#ifndef TTLPROXY_POLICY_PRICED_PRICE_H
#define TTLPROXY_POLICY_PRICED_PRICE_H

#include "policy/measure/period.h"

struct price {
    double predicted;
    double lag; /* requests before a change of price has had its effect */

    /* A timer outlasts the shortfall that it was set to cure, so only short ones get `urgent`. */
    double settled;
    double urgent;

    double deficit; /* the shortfall so far; for a size target, seconds of the goal overspent */
    double recent_shortfall; /* the shortfall in each recent request, in hits */
    double drift;            /* how far the prediction has proved too high */
    double unreachable_for;  /* requests for which the target has been out of reach */
    bool saturated;          /* it will go no lower */
};

/* `unreachable` says that the target is out of reach just now. Returns true when a long spell of
 * that has just ended: what was counted during it no longer describes the traffic. */
bool price_follow_ratio(struct price *price, const struct period *period, bool unreachable);
void price_follow_size(struct price *price, const struct period *period);

/* Whether the target has been out of reach for a long spell. */
bool price_long_unreachable(const struct price *price);

/* The longest timer that gets the urgent price, in requests. */
double price_urgent_span(const struct price *price);

#endif
