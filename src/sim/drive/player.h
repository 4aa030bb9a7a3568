/* The clients of the proxy under test: they ask for a trace's objects on its schedule, and check
 * every body. Failures are logged. One thread. */
#ifndef TTLPROXY_SIM_DRIVE_PLAYER_H
#define TTLPROXY_SIM_DRIVE_PLAYER_H

#include <event2/event.h>

#include "sim/input/trace.h"

struct player_settings {
    union address proxy;
    const char *host;
    uint64_t connections;
    double speed;
    double timeout;
    uint64_t run;
};

struct player_counts {
    uint64_t requests; /* sent */
    uint64_t bytes;    /* that those asked for */
    uint64_t errors;
    double behind; /* seconds by which the schedule has been put back */
};

/* Plays a stored trace, and breaks the loop at its end, when the proxy cannot be reached, or after
 * many wrong responses. An object keeps the largest size that the trace gives it. */
struct player *player_start(struct event_base *base, const struct player_settings *settings,
                            struct trace *trace);
void player_free(struct player *player);

struct player_counts player_counts(const struct player *player);

#endif
