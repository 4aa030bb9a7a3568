/* Time, in seconds. Code below the event loops takes it as an argument and never reads a clock. */
#ifndef TTLPROXY_BASE_CLOCK_H
#define TTLPROXY_BASE_CLOCK_H

#include <sys/time.h>

struct moment {
    double monotonic; /* for every timer and age: it never jumps */
    double wall;      /* since 1970: only to read and write dates */
};

double clock_monotonic(void);
struct moment clock_now(void);

/* A wait as libevent takes it; a negative one is no wait. */
struct timeval clock_interval(double seconds);

#endif
