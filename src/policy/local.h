/* A worker's side of a policy: the parameters that it applies, and the batch that it gathers. */
#ifndef TTLPROXY_POLICY_LOCAL_H
#define TTLPROXY_POLICY_LOCAL_H

#include "policy/measure/batch.h"
#include "policy/measure/utility.h"
#include "policy/policy.h"

struct timer_parameters {
    double level;   /* θ, before min_ttl is applied */
    double step;    /* by which the worker moves its own θ until the next fold */
    double ceiling; /* for θ */
    double share;   /* of θ, for an object's first request */
};

struct priced_parameters {
    double price;       /* see utility.h */
    double longest;     /* timer that the price can earn */
    double discount;    /* octaves off the price for short timers, */
    double short_timer; /* which are up to this long */
    double spare_timer; /* for an object that earns less, while there is room to spare */
    double spare_size;  /* the largest footprint that gets it */
    bool spare_for_all; /* rather than only for objects that earn nothing */
    double turnover;    /* with no target: seconds in which the whole memory is asked for */
    double refill_time; /* and that an object must earn for each byte, if over `spare_size` */
    int shortest_gap;   /* for history_group() */
};

/* Everything that a decision needs. Each fold brings a new copy. */
struct parameters {
    struct policy_settings settings;
    struct timer_parameters timer;
    struct priced_parameters priced;
    double longest_ghost;
    double mean_value; /* see period.h */
    double batch_size; /* requests between folds */
};

struct policy_local {
    struct parameters parameters;
    struct utility_table *utility; /* its own copy; NULL until a priced type has one */
    unsigned refits;               /* that the copy rests on */
    struct batch batch;
};

/* θ after a shortfall, as a batch counts it. */
double local_timer(const struct parameters *parameters, double shortfall);

#endif
