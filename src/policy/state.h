/* The inside of a policy, for the files of this folder. */
#ifndef TTLPROXY_POLICY_STATE_H
#define TTLPROXY_POLICY_STATE_H

#include "policy/local.h"
#include "policy/share.h"
#include "policy/verdict.h"

/* What outlives a restart, beside the survey's tables. It holds no pointer and no absolute time. */
struct learnt {
    struct traffic traffic;
    struct timer timer;
    struct share share;
    double longest_reuse; /* seconds */
    double deferred;      /* bytes of shortfall that outsize objects have yet to add */
};

struct policy {
    struct policy_settings settings;
    struct learnt learnt;
    struct survey survey;
    struct verdict verdict;
    struct policy_pressure pressure; /* as of the last period */
    bool started;                    /* there has been a period */
    double latest;                   /* the time of the last request */
    double folded;                   /* and of the last period */
    double unstudied;                /* requests since the last lesson */
    size_t survey_bytes;             /* as of then */
};

#endif
