/* One request of a client's, and what came of it. */
#ifndef TTLPROXY_CHAOS_TRIAL_H
#define TTLPROXY_CHAOS_TRIAL_H

#include "world.h"

enum {
    BATCH_MAX = 16 /* requests under way on one connection */
};

enum ending {
    UNANSWERED, /* an earlier response ended the connection */
    WHOLE,
    CUT,       /* the client can tell that it is not whole */
    ABANDONED, /* the client hung up */
    HUNG,
};

struct trial {
    uint64_t id;
    const char *method;
    struct resource *resource;
    struct text target;
    struct buffer fields; /* "name: value\r\n" each, in lower case */
    bool secure;
    bool closed; /* its path is some spelling of one that a rule refuses */
    unsigned flavour, user;
    size_t patience; /* the client hangs up once it has more of the body */

    /* Noted before it was sent. */
    double sent, purged, softly_purged;

    enum ending ending;
    int status; /* 0 without a whole head */
    struct buffer head, body;
};

static inline bool is_method(const struct trial *trial, const char *method)
{
    return strcmp(trial->method, method) == 0;
}

#endif
