/* What a worker saw since its last fold. Plain data. */
#ifndef TTLPROXY_POLICY_MEASURE_BATCH_H
#define TTLPROXY_POLICY_MEASURE_BATCH_H

#include <stdbool.h>
#include <stdint.h>

#include "policy/settings.h"

enum {
    BATCH_ACCESSES = 64
};

/* One request. */
struct access {
    uint64_t object;
    double time;
    float idle; /* since the object's last request; negative if nothing was found */
    float body_size;
    float value;    /* what a hit is worth to the targeted ratio: 1, or the bytes asked for */
    uint16_t group; /* the object's by its history, from now on */
    bool resident : 1;
    bool hit : 1;       /* as the targeted ratio counts it */
    bool on_timer : 1;  /* the policy's timer would have kept it, whatever became of it */
    bool timer_hit : 1; /* and so it would have been a hit; this is what steers */
    bool popular : 1;   /* it has had many requests */
};

/* Sums over requests. */
struct request_sums {
    double requests;
    double bytes_asked;
    double body_size;
    double overhead;      /* footprints less bodies */
    double bytes_fetched; /* bodies that were not resident */
    double resident;      /* requests that found their object, */
    double hits;          /* and could use it */
    double bytes_resident;
    double bytes_hit;
    double excess_hits;    /* of a crowd on one key; in no other sum */
    double on_timer;       /* the value of such requests */
    double true_shortfall; /* of the targeted ratio: value × (target − hit) */
    double shortfall;      /* the same by `timer_hit` */
    double deferred;       /* the part of that which outsize objects may not add at once */
    double commitments;    /* byte-seconds promised to objects: the paper's w·s */
    double firsts;         /* requests that found nothing */
    double first_keeps;    /* the timers that those got */
    double later_keeps;    /* and that the others got */
};

struct batch {
    struct request_sums sums;
    double latest;                              /* the time of the last request */
    unsigned access_count;                      /* fewer than the requests if a fold came late */
    struct access accesses[BATCH_ACCESSES + 1]; /* the last is scratch, once the others are full */
};

#endif
