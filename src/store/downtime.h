/* How long ago another run of the daemon read the clocks. Any thread. */
#ifndef TTLPROXY_STORE_DOWNTIME_H
#define TTLPROXY_STORE_DOWNTIME_H

#include <stdbool.h>
#include <stdint.h>

struct clock_reading {
    double wall;
    double since_boot; /* goes on while the machine sleeps */
    uint64_t boot;     /* tells one boot from another; 0 if that is unknown */
};

struct clock_reading clock_reading_now(void);

/* The same, cheaply, for one who knows the boot. */
struct clock_reading clock_reading_in(uint64_t boot);

struct downtime {
    double seconds; /* never negative */
    bool known; /* if not, the wall clock went back, and `seconds` is only the least it can be */
};

struct downtime downtime_between(struct clock_reading then, struct clock_reading now);

#endif
