/* A priced type's hit path: an object stays while its utility covers its holding cost. */
#ifndef TTLPROXY_POLICY_PRICED_DECIDE_H
#define TTLPROXY_POLICY_PRICED_DECIDE_H

#include "policy/ops.h"

struct priced_parameters {
    double price;       /* see utility.h */
    double longest;     /* timer that the price can earn */
    double discount;    /* octaves off the price for short timers, */
    double short_timer; /* which are up to this long */
    double room_timer;  /* for an object that earns less, while there is room to spare */
    double room;        /* the largest footprint that gets it */
};

void priced_decide(const struct worker_view *worker, const void *own,
                   const struct policy_event *event, const struct access *access,
                   struct residence *residence);

#endif
