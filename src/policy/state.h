/* The inside of a policy, for the files of this folder. */
#ifndef TTLPROXY_POLICY_STATE_H
#define TTLPROXY_POLICY_STATE_H

#include "policy/local.h"
#include "policy/measure/attainment.h"
#include "policy/priced/price.h"
#include "policy/ttl/share.h"

/* What the type has really done, in sums that fade as the survey's evidence does. */
struct record {
    double requests;
    double seconds; /* without idle spells */
    double byte_seconds;
    double asked;    /* hits or bytes, as the target counts */
    double resident; /* the part of `asked` that found its object */
};

/* What outlives a restart, beside the survey's groups. It holds no absolute time. A new
 * field is saved only once saved.c lists it. */
struct learnt {
    struct traffic traffic;
    struct record record;
    struct timer timer;
    struct share share;
    struct price price;
    double longest_reuse; /* seconds */
    double deferred;      /* shortfall that outsize objects have yet to add */
};

/* The store's account, which in the daemon is a few milliseconds old. */
struct reading {
    struct policy_pressure pressure;
    double first_seen;
    double byte_seconds; /* carried forward to the last period */
};

struct policy {
    struct policy_settings settings;
    struct learnt learnt;
    struct survey survey;
    struct verdict verdict;
    struct reading reading;
    struct tariff *tariff; /* NULL until a priced type has had a lesson */
    unsigned lessons;
    bool lesson_wanted;  /* now, rather than when one is due */
    size_t lesson_bytes; /* the survey and the tariff, as of the last lesson */
    bool started;        /* there has been a period */
    double latest;       /* the time of the last request */
    double folded;       /* and of the last period */
};

/* In lesson.c. 1 when a lesson falls due, 2 when it is as long overdue. */
double lesson_urgency(const struct policy *policy);

/* In terms.c. */
struct terms terms_of(const struct policy *policy);
double size_goal_of(const struct policy *policy);

#endif
