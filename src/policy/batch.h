/* What a worker saw since its last fold. Plain data. */
#ifndef TTLPROXY_POLICY_BATCH_H
#define TTLPROXY_POLICY_BATCH_H

#include <stdbool.h>
#include <stdint.h>

enum {
    BATCH_NOTES = 64
};

/* One request. */
struct note {
    uint64_t object;
    double time;
    float idle; /* since the object's last request; negative if nothing was found */
    float body_size;
    float value;    /* what a hit is worth to the targeted ratio: 1, or the bytes asked for */
    uint16_t group; /* the object's, from now on: see survey.h */
    bool resident : 1;
    bool hit : 1;     /* as the targeted ratio counts it */
    bool popular : 1; /* it has had many requests */
};

/* Sums over requests. */
struct tally {
    double requests;
    double bytes_asked;
    double bytes_fetched; /* bodies that were not resident */
    double resident;      /* requests that found their object, */
    double hits;          /* and could use it */
    double bytes_resident;
    double bytes_hit;
    double shortfall;   /* of the targeted ratio, in hits of mean size: the paper's ŵ(h* − Y) */
    double deferred;    /* in bytes: the part of that which outsize objects may not add at once */
    double commitments; /* byte-seconds promised to objects: the paper's w·s */
};

struct batch {
    struct tally tally;
    double latest;       /* the time of the last request */
    unsigned note_count; /* fewer than the requests if a fold came late */
    struct note notes[BATCH_NOTES];
};

#endif
